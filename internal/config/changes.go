package config

import (
	"encoding"
	"reflect"
	"slices"
	"strings"
)

// walk visits the keys of two configurations side by side, sections before
// their parts. It enters a section if visit returns true.
func walk(a, b reflect.Value, under string, visit func(key string, a, b reflect.Value, section bool) bool) {
	for i := range a.NumField() {
		name, options, _ := strings.Cut(a.Type().Field(i).Tag.Get("yaml"), ",")
		if options == "inline" {
			walk(a.Field(i), b.Field(i), under, visit)
		} else if name != "" && name != "-" {
			_, scalar := a.Field(i).Addr().Interface().(encoding.TextUnmarshaler)
			section := !scalar && a.Field(i).Kind() == reflect.Struct
			if visit(under+name, a.Field(i), b.Field(i), section) && section {
				walk(a.Field(i), b.Field(i), under+name+".", visit)
			}
		}
	}
}

// Changes lists the keys, such as faces.udp.mtu, that have another value in next.
func (c *Config) Changes(next *Config) (keys []string) {
	walk(reflect.ValueOf(c).Elem(), reflect.ValueOf(next).Elem(), "", func(key string, a, b reflect.Value, section bool) bool {
		empty := (a.Kind() == reflect.Slice || a.Kind() == reflect.Map) && a.Len()+b.Len() == 0
		if !section && !empty && !reflect.DeepEqual(a.Interface(), b.Interface()) {
			keys = append(keys, key)
		}
		return true
	})
	return keys
}

// Take copies these keys, or whole sections, from next.
func (c *Config) Take(next *Config, keys []string) {
	walk(reflect.ValueOf(c).Elem(), reflect.ValueOf(next).Elem(), "", func(key string, a, b reflect.Value, _ bool) bool {
		wanted := slices.Contains(keys, key)
		if wanted {
			a.Set(b)
		}
		return !wanted
	})
}
