package roster

import (
	"bytes"
	"encoding/json"
	"encoding/json/jsontext"
	jsonv2 "encoding/json/v2"
	"errors"
	"fmt"
	"io"
	"strings"
)

// member is a name and a value of a JSON object.
type member struct {
	name  string
	value json.RawMessage
}

// members splits an object. Unlike a map, it does not lose one of two namesakes.
func members(object json.RawMessage) ([]member, error) {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if open, _ := decoder.Token(); open != json.Delim('{') {
		return nil, fmt.Errorf("%.40q is not an object", []byte(object))
	}
	var all []member
	for seen := map[string]bool{}; decoder.More(); {
		token, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		var m member
		if m.name, _ = token.(string); seen[m.name] {
			return nil, fmt.Errorf("%.40q is given twice", m.name)
		}
		if err := decoder.Decode(&m.value); err != nil {
			return nil, err
		}
		all, seen[m.name] = append(all, m), true
	}
	return all, nil
}

// readJSON reads a list of users, an object with such a list under "users", or
// one user after another.
func (r *reader) readJSON(text string) {
	at := place{unit: "entry"}
	for decoder := json.NewDecoder(strings.NewReader(text)); ; {
		start := decoder.InputOffset()
		var value json.RawMessage
		if err := decoder.Decode(&value); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			r.problems.add("%v", locateSyntaxError(text, int(start)))
			return
		}
		users, err := usersIn(value)
		if err != nil {
			r.problems.add("%s: %v", at.below(1), err)
		}
		for _, user := range users {
			at = at.below(1)
			e := &entry{zone: r.Zone}
			if err := e.readObject(user, map[field]bool{}, true); err != nil {
				r.problems.add("%s: %v", at, err)
			} else {
				r.warnOfSeparators(e, at)
				r.add(e, at)
			}
		}
	}
}

// warnOfSeparators finds values that were joined as in a cell.
func (r *reader) warnOfSeparators(e *entry, at place) {
	for _, a := range e.profile.GetAttributes() {
		for _, value := range a.GetValues() {
			if strings.Contains(value, separator) {
				r.warnOnce("separator "+a.GetKey(), "%s: %.40q: in JSON, %.40q is one value; write several as a list, such as %.60s",
					at, a.GetKey(), value, exactly(splitTidily(value, separator)))
			}
		}
	}
}

// locateSyntaxError says on which line the value after start goes wrong.
func locateSyntaxError(text string, start int) error {
	err := json.Unmarshal([]byte(text[start:]), new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		start += max(int(syntax.Offset)-1, 0)
	}
	return fmt.Errorf("line %d is not JSON: %w", 1+strings.Count(text[:start], "\n"), err)
}

func usersIn(value json.RawMessage) (users []json.RawMessage, err error) {
	if value[0] == '[' {
		err = json.Unmarshal(value, &users)
		return users, err
	}
	all, err := members(value)
	if err != nil {
		return nil, err
	}
	for _, m := range all {
		if squash(m.name) == "users" {
			if json.Unmarshal(m.value, &users) != nil {
				return nil, errors.New("users is not a list")
			}
			return users, nil
		}
	}
	return []json.RawMessage{value}, nil
}

// readObject takes a user as the admin API gives one, or with the fields of the
// profile and the position side by side.
func (e *entry) readObject(object json.RawMessage, seen map[field]bool, outermost bool) error {
	all, err := members(object)
	if err != nil {
		return err
	}
	for _, m := range all {
		name := squash(m.name)
		switch f := fieldNames[name]; {
		case string(m.value) == "null":
		case outermost && (name == "profile" || name == "position"):
			err = e.readObject(m.value, seen, false)
		case name == "attributes":
			err = e.readAttributes(m.value)
		case f == "":
			err = errors.New("there is no such field; an attribute belongs under attributes")
		case seen[f] && f != fieldUser:
			err = fmt.Errorf("%s is given twice", f)
		default:
			seen[f], err = true, e.readField(f, m.value)
		}
		if err != nil {
			return fmt.Errorf("%.40q: %w", m.name, err)
		}
	}
	return nil
}

func (e *entry) readField(f field, value json.RawMessage) error {
	if f == fieldRights && value[0] == '{' {
		var rights struct{ Granted []string }
		if err := strictly(value, &rights); err != nil {
			return err
		}
		value, _ = json.Marshal(append([]string{}, rights.Granted...)) // Strings always encode.
	}
	values, err := scalars(value)
	if err != nil {
		return err
	}
	if f == fieldRights && value[0] == '[' && len(values) == 0 {
		values = []string{noRights}
	}
	return e.set(f, values)
}

// readAttributes takes an object, whose text is tidied like a cell's, or the
// API's list of keys and values, which is taken exactly.
func (e *entry) readAttributes(value json.RawMessage) error {
	if value[0] == '[' {
		var list []struct {
			Key    string
			Values []string
		}
		err := strictly(value, &list)
		for i := 0; err == nil && i < len(list); i++ {
			err = e.addAttribute(list[i].Key, list[i].Values)
		}
		return err
	}
	all, err := members(value)
	if err != nil {
		return err
	}
	for _, m := range all {
		values, err := scalars(m.value)
		if err == nil {
			err = e.addAttribute(tidy(m.name), values)
		}
		if err != nil {
			return fmt.Errorf("%.40q: %w", m.name, err)
		}
	}
	return nil
}

func strictly[T any](value json.RawMessage, into *T) error {
	switch err := jsonv2.Unmarshal(value, into, jsonv2.RejectUnknownMembers(true), jsonv2.MatchCaseInsensitiveNames(true)); {
	case errors.Is(err, jsontext.ErrDuplicateName):
		return fmt.Errorf("a name is given twice in %.60q", []byte(value))
	case err != nil:
		return fmt.Errorf("%.60q is not in the form that `mcgw users export --output json` writes", []byte(value))
	}
	return nil
}

// scalars returns a string, number or boolean, or a list of them, as tidy text.
// Each line of a string is a value.
func scalars(value json.RawMessage) ([]string, error) {
	items := []json.RawMessage{value}
	if value[0] == '[' {
		items = nil
		if err := json.Unmarshal(value, &items); err != nil {
			return nil, err
		}
	}
	var values []string
	for _, item := range items {
		text := string(item)
		switch item[0] {
		case '{', '[':
			return nil, fmt.Errorf("%.40q is not a string or a number", text)
		case '"', 'n':
			text = ""
			if err := json.Unmarshal(item, &text); err != nil {
				return nil, err
			}
		}
		values = append(values, splitTidily(text, lineBreaks)...)
	}
	return values, nil
}
