// Package configedit changes a list in a config file, and keeps the file's
// comments, its layout and its owner.
package configedit

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"mcgw.example/mcgw/api/bom"
	"mcgw.example/mcgw/api/owner"
	"mcgw.example/mcgw/gateway/config"
)

// List is the key path of a list.
type List string

// The lists that commands edit.
const (
	Partners List = "partners"
	Tokens   List = "admin.tokens"
)

// Change edits a list.
type Change func(list *yaml.Node) error

// Delete is the change that takes out one entry.
func Delete(index int) Change {
	return func(list *yaml.Node) error {
		if index >= len(list.Content) {
			return errors.New("the list is not written out in the file")
		}
		list.Content = slices.Delete(list.Content, index, index+1)
		return nil
	}
}

// Edit is a file's new text, not yet saved.
type Edit struct {
	file string
	text []byte
}

// Save replaces the file.
func (e Edit) Save() error { return owner.WriteFile(e.file, e.text, 0o644) }

// Prepare works out a file's text after a change, and loads that to be sure that it says
// what is wanted and no more: anchors can carry an edit elsewhere. Encoding YAML keeps
// comments but not layout, so only the list's section is encoded again, if that will do.
func Prepare(file string, list List, change Change, want config.Config) (Edit, error) {
	data, err := os.ReadFile(file)
	if err == nil {
		data, err = bom.Decode(data)
	}
	if err != nil {
		return Edit{}, err
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	top, _, _ := strings.Cut(string(list), ".")
	before, section, after := cutSection(strings.TrimSuffix(text, "\n")+"\n", top+":")
	for _, parts := range [][3]string{{before, section, after}, {"", text, ""}} {
		var edited string
		if edited, err = reencode(parts[1], list, change); err != nil {
			err = fmt.Errorf("%s: %w", file, err)
			continue
		}
		if edited = parts[0] + edited + parts[2]; bytes.Contains(data, []byte("\r\n")) {
			edited = strings.ReplaceAll(edited, "\n", "\r\n")
		}
		e := Edit{file, []byte(edited)}
		if err = e.check(list, want); err == nil {
			return e, nil
		}
	}
	return Edit{}, err
}

func (e Edit) check(list List, want config.Config) error {
	trial, err := os.CreateTemp(filepath.Dir(e.file), ".mcgw-*.yaml")
	if err != nil {
		return err
	}
	defer os.Remove(trial.Name())
	_, err = trial.Write(e.text)
	if err := errors.Join(err, trial.Close()); err != nil {
		return err
	}
	if got, err := config.Load(trial.Name(), nil); err != nil || !reflect.DeepEqual(levelled(got), levelled(want)) {
		return fmt.Errorf("%s cannot be edited safely, since its %s depend on YAML anchors or MCGW_ variables; "+
			"write the entry out in full", e.file, list)
	}
	return nil
}

// levelled makes an empty list and a missing one the same.
func levelled(c config.Config) config.Config {
	c = c.Resolved()
	c.Partners, c.Admin.Tokens = append([]config.Partner{}, c.Partners...), append([]config.Token{}, c.Admin.Tokens...)
	return c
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

func reencode(text string, path List, change Change) (string, error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		return "", err
	}
	if len(document.Content) == 0 {
		return "", errors.New("the file is empty")
	}
	var key *yaml.Node
	list := document.Content[0]
	for name := range strings.SplitSeq(string(path), ".") {
		if len(list.Content) == 0 && list.Kind != yaml.AliasNode {
			*list = yaml.Node{Kind: yaml.MappingNode}
		}
		key, list = Entry(list, name)
	}
	if len(list.Content) == 0 {
		key.LineComment += list.LineComment
		*list = yaml.Node{Kind: yaml.SequenceNode}
	}
	if err := change(list); err != nil {
		return "", err
	}
	if len(list.Content) == 0 { // After the key, a comment would part it from its brackets.
		list.Style, list.LineComment, key.LineComment = yaml.FlowStyle, key.LineComment, ""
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

// Entry finds a key in a mapping, or adds it with an empty mapping as its value.
func Entry(mapping *yaml.Node, name string) (key, value *yaml.Node) {
	for pair := range slices.Chunk(mapping.Content, 2) {
		if len(pair) == 2 && pair[0].Value == name {
			return pair[0], pair[1]
		}
	}
	key, value = &yaml.Node{Kind: yaml.ScalarNode, Value: name}, &yaml.Node{Kind: yaml.MappingNode}
	mapping.Content = append(mapping.Content, key, value)
	return key, value
}

// Set gives a key a value on one line, and keeps the comments of the old one.
func Set[T ~string | []string | bool | int](mapping *yaml.Node, name string, value T) error {
	key, node := Entry(mapping, name)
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
