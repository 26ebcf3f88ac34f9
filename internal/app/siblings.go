package app

// A rival is a service that can clash with one of an App that is mounted beside its own, as two
// session providers with one cookie do. Only the App above both can introduce them to each other.
type rival interface {
	// SiblingWarning returns what is wrong with having the service other nearby, or "".
	SiblingWarning(other any) string
}

// warnOfSiblings compares the services of Apps that are mounted side by side.
func (a *App) warnOfSiblings() {
	rivals := make([][]rival, len(a.children))
	for i, c := range a.children {
		rivals[i] = c.app.rivals()
		for j, earlier := range rivals[:i] {
			for _, warning := range clashes(rivals[i], earlier) {
				a.Log.Warn(warning, "mount", c.decl.String(), "other", a.children[j].decl.String(), "at", c.decl.At)
			}
		}
	}
}

func clashes(these, those []rival) (warnings []string) {
	for _, this := range these {
		for _, that := range those {
			if warning := this.SiblingWarning(that); warning != "" {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}

// rivals returns those of the App, and of all that are mounted in it.
func (a *App) rivals() (found []rival) {
	for _, service := range a.Services.Made() {
		if r, ok := service.(rival); ok {
			found = append(found, r)
		}
	}
	for _, c := range a.children {
		found = append(found, c.app.rivals()...)
	}
	return found
}
