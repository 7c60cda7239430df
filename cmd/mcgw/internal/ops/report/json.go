package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// asREST writes a message as the REST API does.
var asREST = protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}

// JSON returns messages as one indented object, with the fields of them all.
func JSON(messages ...proto.Message) (string, error) {
	var fields [][]byte
	for _, message := range messages {
		data, err := asREST.Marshal(message)
		if err != nil {
			return "", err
		}
		if inner := data[1 : len(data)-1]; len(inner) > 0 {
			fields = append(fields, inner)
		}
	}
	var out bytes.Buffer
	err := json.Indent(&out, fmt.Appendf(nil, "{%s}", bytes.Join(fields, []byte(","))), "", "  ")
	return escapeJSON(out.String()) + "\n", err
}

// JSONLine returns a message as one line.
func JSONLine(message proto.Message) (string, error) {
	data, err := asREST.Marshal(message)
	if err != nil {
		return "", err
	}
	var out bytes.Buffer
	err = json.Compact(&out, data)
	return escapeJSON(out.String()) + "\n", err
}

// escapeJSON escapes what JSON allows in a string and a terminal would act on.
func escapeJSON(s string) string {
	var out strings.Builder
	for _, r := range s {
		if r == '\n' || unicode.IsGraphic(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	return out.String()
}
