package validate

import (
	"context"
	"reflect"

	"github.com/go-playground/validator/v10"
)

// A customLevel is what a custom rule sees. The engine is shown one value at a time, so
// the run tells where that value lies.
type customLevel struct {
	validator.FieldLevel
	top  reflect.Value
	path []step
}

// placed returns holds, for the engine to call during a run.
func placed(holds validator.Func) validator.FuncCtx {
	if holds == nil {
		return nil // for the engine to refuse
	}
	return func(ctx context.Context, field validator.FieldLevel) bool {
		c, ok := ctx.(*run)
		if !ok {
			return holds(field)
		}
		c.asked.FieldLevel, c.asked.path = field, c.path
		return holds(c.asked)
	}
}

func (l *customLevel) Top() reflect.Value { return l.top }

func (l *customLevel) FieldName() string { return l.StructFieldName() }

// StructFieldName returns the field's name, and after a dive the item's, as in Tags[1].
func (l *customLevel) StructFieldName() string {
	i := len(l.path) - 1
	for l.path[i].name == "" {
		i--
	}
	return goPath(l.path[i:])
}
