package sip

import (
	"flag"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"mcgw.example/mcgw/gateway/internal/sip/dialog"
)

var record = flag.Bool("record", false, "add what is new to testdata/release")

// A recorded dialog would have expired by the time that a later release opened it. So what is recorded
// is the shape of the memos: each line has a field's numbers from the memo down, and its kind.
func TestTheMemosOfAReleaseKeepTheirShape(t *testing.T) {
	const file = "../../../testdata/release/sip-memos.txt"
	now := slices.Concat(
		shape(string(ofLeg), reflect.TypeFor[leg]()),
		shape(string(ofWatcher), reflect.TypeFor[watcher]()),
		shape(string(ofLists), reflect.TypeFor[lists]()),
		[]string{
			fmt.Sprintf("states %d", []dialog.State{dialog.Ended, dialog.Ringing, dialog.Calling, dialog.Cancelling, dialog.Established, dialog.Ending}),
			"key " + string(keyOf("INVITE", "call", "tag")),
		},
	)
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	released := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	for _, line := range released {
		if !slices.Contains(now, line) {
			t.Errorf("released, and now gone or changed: %s", line)
		}
	}
	switch {
	case t.Failed(), len(now) == len(released):
	case !*record:
		t.Error("a memo has a new field; run `make baseline`")
	default:
		if err := os.WriteFile(file, []byte(strings.Join(now, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func shape(path string, of reflect.Type) (lines []string) {
	switch of.Kind() {
	case reflect.Pointer:
		return shape(path, of.Elem())
	case reflect.Slice:
		return shape(path+"[]", of.Elem())
	case reflect.Struct:
		for field := range of.Fields() {
			if number, _, _ := strings.Cut(field.Tag.Get("cbor"), ","); number != "" {
				lines = append(lines, shape(path+"."+number, field.Type)...)
			} else if field.Anonymous {
				lines = append(lines, shape(path, field.Type)...)
			}
		}
		return lines
	default:
		return []string{path + " " + of.Kind().String()}
	}
}
