package validate

import (
	"mime"
	"reflect"
	"strings"
)

// keepsAll reports whether v keeps all of some plain rules. It is the short way for a
// good value; for any other, the rules are then tried one by one.
func (c *run) keepsAll(v *value, rules string) bool {
	if !v.read.IsValid() || isStruct(v.read.Type()) || hasCRLF(v.read) {
		return false
	}
	holds, _ := c.ask(exposed(v.read), nil, rules)
	return holds
}

// keeps reports whether v keeps the word w, and notes the fault if not.
func (c *run) keeps(v *value, w *word, first bool, at place) bool {
	// As in the engine, only a first rule that is about presence lets a nil through.
	// To a rule of the app's, a NULL is no nil.
	sees := w.rules[0].sees
	refused := first && (sees == seesValue && !v.read.IsValid() || sees == seesSource && !v.held.IsValid())
	unfit := false
	for i := 0; i < len(w.rules) && !refused; i++ {
		holds, panicked := c.try(v, &w.rules[i], at)
		if holds {
			return true
		}
		unfit = panicked && v.read.IsValid()
	}
	if unfit {
		c.fault(v, &w.whole, "has a value that the rule "+w.whole.name+" cannot check")
	} else {
		c.refuse(v, &w.whole, at)
	}
	return false
}

// try applies one rule, and shows the engine what that rule is about.
func (c *run) try(v *value, r *rule, at place) (holds, panicked bool) {
	switch {
	case r.name == "required":
		return v.present, false
	case r.sees == seesPresence:
		return c.ask(v.present, c.others(r, at.owner), r.text)
	case r.sees == seesSource:
		return c.askApp(v, r, at), false
	case !v.read.IsValid():
		return c.ask(absent, c.others(r, at.owner), r.text)
	}
	others := c.others(r, at.owner)
	if r.name == "unique" && r.param != "" {
		others = exposed(at.owner)
	}
	if isStruct(v.read.Type()) {
		return c.ask([1]any{exposed(v.read)}, others, inList(r.text))
	}
	return c.ask(c.shown(r, v.read), others, r.text)
}

// absent stands for nil before the engine.
var absent *struct{}

// inList returns the rule for the one item of a list. The engine applies rules to a
// struct only where it has a name, as it has there.
func inList(rule string) string { return "dive," + rule + ",nostructlevel" }

// shown returns v for the engine. Where the rule counts characters, a CRLF is one, as it
// was for the browser that sent the form. In JSON it is the sender's own two characters.
func (c *run) shown(r *rule, v reflect.Value) any {
	if r.counts && hasCRLF(v) && !c.sentJSON() {
		return strings.ReplaceAll(v.String(), "\r\n", "\n")
	}
	return exposed(v)
}

func (c *run) sentJSON() bool {
	mediaType, _, _ := mime.ParseMediaType(c.request.Header.Get("Content-Type"))
	return strings.HasSuffix(mediaType, "json")
}

func hasCRLF(v reflect.Value) bool {
	return v.Kind() == reflect.String && strings.Contains(v.String(), "\r\n")
}

// ask applies rules of the engine's own. They panic at a value that does not suit them,
// and in an interface the client chooses the value.
func (c *run) ask(value, others any, rules string) (holds, panicked bool) {
	defer func() { panicked = recover() != nil }()
	return c.engine.VarWithValueCtx(c, value, others, rules) == nil, false
}

// askApp applies a rule that runs the app's code. A panic there is the app's, and goes on.
func (c *run) askApp(v *value, r *rule, at place) bool {
	if c.asked == nil {
		c.asked = &customLevel{}
	}
	c.asked.top = at.top
	value, text := alone(v.source), r.text
	if v.held.IsValid() && isStruct(v.held.Type()) {
		value, text = [1]any{value}, inList(text)
	}
	return c.engine.VarWithValueCtx(c, value, exposed(at.owner), text) == nil
}

// alone returns v for the engine, which would take a nil interface for no value at all.
func alone(v reflect.Value) any {
	if v.Kind() == reflect.Interface {
		return new(v.Interface())
	}
	return exposed(v)
}

// exposed is v.Interface. For an embedded struct whose type is unexported, which reflect
// does not hand out, it returns a copy of the exported fields.
func exposed(v reflect.Value) any {
	if v.CanInterface() {
		return v.Interface()
	}
	if v.Kind() == reflect.Pointer && v.IsNil() {
		return reflect.Zero(v.Type()).Interface()
	}
	from := reflect.Indirect(v)
	to := reflect.New(from.Type())
	copyExported(to.Elem(), from)
	if v.Kind() == reflect.Pointer {
		return to.Interface()
	}
	return to.Elem().Interface()
}

func copyExported(to, from reflect.Value) {
	for i := range to.NumField() {
		if f := to.Field(i); f.CanSet() {
			f.Set(from.Field(i))
		} else if f.Kind() == reflect.Struct && to.Type().Field(i).Anonymous {
			copyExported(f, from.Field(i))
		}
	}
}
