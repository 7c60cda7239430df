package card

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"mcgw.example/mcgw/api/bom"
	"mcgw.example/mcgw/gateway/config"
)

// editPartners returns a config file in which change has been made to the list
// of partners. Encoding YAML keeps comments but not layout, so only that
// section is encoded again, unless it cannot be read apart from the rest.
func editPartners(file []byte, change func(list *yaml.Node) error) ([]byte, error) {
	data, err := bom.Decode(file)
	if err != nil {
		return nil, err
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	before, section, after := cutSection(strings.TrimSuffix(text, "\n")+"\n", "partners:")
	edited, err := reencode(section, change)
	if edited = before + edited + after; err != nil || !hasPartners(edited) {
		if edited, err = reencode(text, change); err != nil {
			return nil, err
		}
	}
	if bytes.Contains(data, []byte("\r\n")) {
		edited = strings.ReplaceAll(edited, "\n", "\r\n")
	}
	return []byte(edited), nil
}

// cutSection finds the lines of a top-level key, or makes them at the end.
// Comments in the margin that follow it belong to the next key.
func cutSection(text, key string) (before, section, after string) {
	lines := slices.Collect(strings.Lines(text))
	start := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, key) })
	if start < 0 {
		return text + "\n", key + "\n", ""
	}
	end := start + 1
	for i := end; i < len(lines); i++ {
		if line := lines[i]; strings.TrimSpace(line) == "" || line[0] == '#' {
			continue
		} else if !strings.ContainsAny(line[:1], " -]") || strings.HasPrefix(line, "---") {
			break
		}
		end = i + 1
	}
	return strings.Join(lines[:start], ""), strings.Join(lines[start:end], ""), strings.Join(lines[end:], "")
}

func hasPartners(text string) bool {
	var file struct{ Partners []yaml.Node }
	return yaml.Unmarshal([]byte(text), &file) == nil && len(file.Partners) > 0
}

func reencode(text string, change func(list *yaml.Node) error) (string, error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		return "", err
	}
	if len(document.Content) == 0 {
		return "", errors.New("the file is empty")
	}
	key, list := entry(document.Content[0], "partners")
	if len(list.Content) == 0 {
		key.LineComment += list.LineComment
		*list = yaml.Node{Kind: yaml.SequenceNode}
	}
	if err := change(list); err != nil {
		return "", err
	}
	var out strings.Builder
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(&document); err != nil {
		return "", err
	}
	err := encoder.Close()
	return out.String(), err
}

// entry finds a key in a mapping, or adds it with an empty mapping as its value.
func entry(mapping *yaml.Node, name string) (key, value *yaml.Node) {
	for pair := range slices.Chunk(mapping.Content, 2) {
		if len(pair) == 2 && pair[0].Value == name {
			return pair[0], pair[1]
		}
	}
	key, value = &yaml.Node{Kind: yaml.ScalarNode, Value: name}, &yaml.Node{Kind: yaml.MappingNode}
	mapping.Content = append(mapping.Content, key, value)
	return key, value
}

// set gives a key a value on one line, and keeps the comments of the old one.
func set[T ~string | []string | bool | int](mapping *yaml.Node, name string, value T) error {
	key, node := entry(mapping, name)
	old := *node
	if err := node.Encode(value); err != nil {
		return err
	}
	node.Style |= yaml.FlowStyle
	node.LineComment = strings.TrimSpace(key.LineComment + " " + old.LineComment)
	key.LineComment = ""
	for _, item := range old.Content {
		for _, comment := range []string{item.HeadComment, item.LineComment, item.FootComment} {
			key.HeadComment = strings.TrimSpace(key.HeadComment + "\n" + comment)
		}
	}
	return nil
}

// writeEntry makes the partner's entry say what the card does.
func (e *edit) writeEntry(list *yaml.Node) error {
	isNew := e.index == len(list.Content)
	if isNew {
		list.Content = append(list.Content, &yaml.Node{Kind: yaml.MappingNode})
	} else if e.index > len(list.Content) {
		return errors.New("the list of partners is not written out in the file")
	}
	partner := list.Content[e.index]
	var errs []error
	if isNew {
		errs = append(errs, set(partner, "id", e.card.ID), set(partner, "domains", e.card.Domains))
	}
	errs = append(errs, set(partner, "addresses", e.card.Addresses))
	_, trust := entry(partner, "trust")
	if isNew {
		errs = append(errs, set(trust, "name", e.card.Name), writeAgreement(partner, e.want.Partners[e.index].Agreement))
	}
	errs = append(errs, set(trust, "roots", e.rootsFile()))
	if len(e.card.Revocations) > 0 {
		errs = append(errs, set(trust, "revocations", e.revocationsFile()))
	}
	return errors.Join(errs...)
}

// writeAgreement spells out the terms that an operator is likely to narrow.
func writeAgreement(partner *yaml.Node, a config.Agreement) error {
	key, terms := entry(partner, "agreement")
	key.HeadComment = "# Narrow this to what you have agreed."
	return errors.Join(
		set(terms, "services", a.Services),
		set(terms, "accept_sessions", a.AcceptSessions),
		set(terms, "accept_criteria", a.AcceptCriteria),
		set(terms, "accept_previews", a.AcceptPreviews),
		set(terms, "send_criteria", a.SendCriteria),
		set(terms, "attributes", a.Attributes),
		set(terms, "max_priority", a.MaxPriority),
	)
}
