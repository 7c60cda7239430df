package config

import (
	"bytes"
	"fmt"
	"reflect"

	"go.yaml.in/yaml/v3"

	"mcgw.example/mcgw/api/owner"
)

// Save replaces the file at path, in one step, with every setting of c. [Load]
// reads it back as c.Resolved(), with relative file names taken from its folder.
func (c Config) Save(path string) error {
	data, err := c.marshal()
	if err != nil {
		return err
	}
	return owner.WriteFile(path, data, 0o644)
}

func (c Config) marshal() ([]byte, error) {
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(toNode(reflect.ValueOf(c))); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return out.Bytes(), err
}

func toNode(v reflect.Value) *yaml.Node {
	switch v.Kind() {
	case reflect.Struct:
		section := &yaml.Node{Kind: yaml.MappingNode}
		for field, value := range v.Fields() {
			if value.Kind() != reflect.Pointer || !value.IsNil() {
				name := &yaml.Node{Kind: yaml.ScalarNode, Value: keyOf(field)}
				section.Content = append(section.Content, name, toNode(reflect.Indirect(value)))
			}
		}
		return section
	case reflect.Slice:
		list := &yaml.Node{Kind: yaml.SequenceNode}
		if v.Type().Elem().Kind() == reflect.String {
			list.Style = yaml.FlowStyle
		}
		for i := range v.Len() {
			list.Content = append(list.Content, toNode(v.Index(i)))
		}
		return list
	case reflect.String:
		return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: v.String()}
	default:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: fmt.Sprint(v.Interface())}
	}
}
