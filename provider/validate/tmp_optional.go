package validate

import "reflect"

func isOptional(reflect.Type) bool { return false }
