package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"mcgw.example/mcgw/api/bom"
)

// geoJSONKey is the one key whose value is not ours to interpret.
const geoJSONKey = "geojson"

// parseYAML returns a file's settings with every scalar as it was written, so
// that the setting's type decides what it means: 007 and 1.10 stay as they are
// in a list of attribute values.
func parseYAML(data []byte) (map[string]any, error) {
	text, err := utf8Text(data)
	if err != nil {
		return nil, err
	}
	var document, extra yaml.Node
	documents := yaml.NewDecoder(bytes.NewReader(text))
	if err := documents.Decode(&document); errors.Is(err, io.EOF) {
		return nil, errors.New("the file has no settings; `mcgw init` writes a working one")
	} else if err != nil {
		return nil, syntaxError(text, err)
	}
	for {
		if err := documents.Decode(&extra); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, syntaxError(text, err)
		}
		if extra.Content[0].ShortTag() != "!!null" {
			return nil, fmt.Errorf("line %d: a second document would be ignored; remove the --- line", extra.Line)
		}
	}
	if document.Content[0].Kind != yaml.MappingNode {
		return nil, errors.New("the file must hold keys and values, such as `system:`")
	}
	keepText(&document)
	var tree map[string]any
	if err := document.Decode(&tree); err != nil {
		return nil, err
	}
	return tree, nil
}

// utf8Text decodes what a byte-order mark announces, and guesses nothing.
func utf8Text(data []byte) ([]byte, error) {
	text, err := bom.Decode(data)
	if err != nil {
		return nil, err
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("line %d is not UTF-8; save the file as UTF-8", i+1)
		}
	}
	return text, nil
}

func syntaxError(text []byte, err error) error {
	switch {
	case bytes.Contains(text, []byte("\n\t")):
		return fmt.Errorf("%w (YAML is indented with spaces, not tabs)", err)
	case bytes.Contains(text, []byte("\u00a0")):
		return fmt.Errorf("%w (the file has no-break spaces; replace them with plain ones)", err)
	case bytes.Contains(text, []byte("[*")), bytes.Contains(text, []byte(" *")):
		return fmt.Errorf("%w (a value that starts with * needs quotes)", err)
	}
	return err
}

func keepText(n *yaml.Node) {
	if tag := n.ShortTag(); n.Kind == yaml.ScalarNode && tag != "!!null" && tag != "!!merge" {
		n.Tag = "!!str"
	}
	for i, child := range n.Content {
		isKey := n.Kind == yaml.MappingNode && i%2 == 0
		switch {
		case isKey && child.ShortTag() == "!!null":
			child.Tag = "!!str"
		case isKey || n.Kind != yaml.MappingNode || n.Content[i-1].Value != geoJSONKey:
			keepText(child)
		}
	}
}
