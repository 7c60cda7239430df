package sip

import (
	"crypto/sha256"
	"encoding/base32"
	"strings"

	"github.com/fxamacker/cbor/v2"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// What must outlast the process is in the journal, as memos. Each is CBOR with integer
// keys, under a name whose first letter gives its kind. All of that is a stored format.

// key names a dialog or a transaction, and its memo if it has one.
type key string

// The kinds of key.
const (
	ofLeg     = 'l'
	ofWatcher = 's'
	ofErrand  = 'm'
	ofLists   = 'g'
)

// keyOf returns the key for a Call-ID and the tag of the end that chose it.
func keyOf(method message.Method, callID, tag string) key {
	kind := ofLeg
	switch method {
	case message.Subscribe, message.Notify:
		kind = ofWatcher
	case message.Instant:
		kind = ofErrand
	}
	return key(string(kind) + digest(callID+" "+tag))
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return strings.ToLower(base32.StdEncoding.EncodeToString(sum[:10]))
}

// lists is the memo of a group's exchange about who matches.
type lists struct {
	Group   mcid.ID  `cbor:"1,keyasint"`
	Finding *finding `cbor:"2,keyasint,omitempty"`
	Asking  *asking  `cbor:"3,keyasint,omitempty"`
}

func (g *group) listsKey() key { return key(string(ofLists) + string(g.id)) }

// decoding takes a header's bytes as they came.
var decoding, _ = cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid}.DecMode()

func encode(memo any) []byte {
	value, err := cbor.Marshal(memo)
	if err != nil {
		panic(err) // Only a type that CBOR cannot say would cause it.
	}
	return value
}

// decode returns a memo, or nil if there is none or it cannot be read.
func (t *term) decode[M any](k key) *M {
	stored := t.Engine.Store.View().Memo(string(k))
	if stored == nil {
		return nil
	}
	memo := new(M)
	if err := decoding.Unmarshal(stored.Value, memo); err != nil {
		t.Log.Error("a SIP dialog in the journal cannot be read, and is passed over", "name", k, "error", err)
		return nil
	}
	return memo
}

// load has each group take up its memos.
func (t *term) load() {
	for stored := range t.Engine.Store.View().Memos() {
		switch k := key(stored.Name); k[0] {
		case ofLeg:
			if l := t.decode[leg](k); l != nil {
				t.post(l.Group, func(g *group) { g.resumeLeg(k) }, k)
			}
		case ofWatcher:
			if w := t.decode[watcher](k); w != nil {
				t.post(w.Group, func(g *group) { g.resumeWatcher(k, w) }, k)
			}
		case ofLists:
			if memo := t.decode[lists](k); memo != nil {
				if memo.Asking != nil {
					t.askAs(memo.Asking.Session, memo.Group)
				}
				t.post(memo.Group, func(g *group) { g.finding, g.asking = memo.Finding, memo.Asking })
			}
		}
	}
}
