package yamlfile

import (
	"encoding"
	"fmt"
	"reflect"
	"time"
)

// Changes returns, as maps, lists and scalars, the keys in which the struct that
// value points to differs from that of defaults. Written as JSON or YAML and
// read over the defaults, they give the value again.
func Changes(value, defaults any) map[string]any {
	return changes(reflect.ValueOf(value).Elem(), reflect.ValueOf(defaults).Elem())
}

func changes(v, defaults reflect.Value) map[string]any {
	changed, usual := map[string]any{}, fieldsOf(defaults)
	for key, field := range fieldsOf(v) {
		switch {
		case reflect.DeepEqual(field.Interface(), usual[key].Interface()):
		case field.Kind() == reflect.Struct && !takesScalar(field):
			changed[key] = changes(field, usual[key])
		default:
			changed[key] = plain(field)
		}
	}
	return changed
}

func plain(v reflect.Value) any {
	addressable := reflect.New(v.Type())
	addressable.Elem().Set(v)
	switch value := addressable.Interface().(type) {
	case *time.Duration:
		return value.String()
	case encoding.TextMarshaler:
		text, _ := value.MarshalText()
		return string(text)
	case encoding.TextUnmarshaler:
		return fmt.Sprint(value)
	}
	v = addressable.Elem()
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			return nil
		}
		return plain(v.Elem())
	case reflect.Struct:
		return changes(v, newValue(v.Type()))
	case reflect.Slice:
		list := []any{}
		for i := range v.Len() {
			list = append(list, plain(v.Index(i)))
		}
		return list
	case reflect.Map:
		mapping := map[string]any{}
		for key, value := range v.Seq2() {
			mapping[fmt.Sprint(plain(key))] = plain(value)
		}
		return mapping
	}
	return v.Interface()
}
