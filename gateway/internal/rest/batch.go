package rest

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/refusal"
)

// A batch is a request whose response lists refused records. Its records are
// the items of its lists, counted through all of them. One that cannot be read
// goes to the service empty. The service refuses that at the right index, and
// takes the rest as it would over gRPC. The true cause is then put in the reply.

// maxUnreadable bounds what a body full of rubbish costs.
const maxUnreadable = 100_000

type batchResponse interface {
	GetRefused() []*adhocv1.RefusedRecord
}

func isBatch(request protoreflect.MessageDescriptor) bool {
	name := strings.TrimSuffix(string(request.FullName()), "Request") + "Response"
	response, err := protoregistry.GlobalTypes.FindMessageByName(protoreflect.FullName(name))
	if err != nil {
		return false
	}
	_, ok := response.Zero().Interface().(batchResponse)
	return ok
}

// body is a request's body, and then what was wrong with its records.
type body struct {
	io.ReadCloser

	text       []byte
	unreadable map[int32]error
}

type bodyKey struct{}

func withBody(r *http.Request, text []byte) *http.Request {
	b := &body{ReadCloser: io.NopCloser(bytes.NewReader(text)), text: text}
	r = r.WithContext(context.WithValue(r.Context(), bodyKey{}, b))
	r.Body = b
	return r
}

// batchCodec reads a batch record by record, if it cannot be read whole.
type batchCodec struct{ *runtime.JSONPb }

func (c batchCodec) NewDecoder(r io.Reader) runtime.Decoder {
	return runtime.DecoderFunc(func(v any) error {
		err := c.JSONPb.NewDecoder(r).Decode(v)
		b, whole := r.(*body)
		request, isMessage := v.(proto.Message)
		if err == nil || !whole || !isMessage || !isBatch(request.ProtoReflect().Descriptor()) {
			return err
		}
		return b.readRecords(request, err)
	})
}

// readRecords returns wholeErr if the fault is not in the records.
func (b *body) readRecords(request proto.Message, wholeErr error) error {
	members, ok := membersOf(b.text)
	if !ok {
		return wholeErr
	}
	message := request.ProtoReflect()
	fields := message.Descriptor().Fields()
	records := make([][]json.RawMessage, fields.Len())
	for i := range fields.Len() {
		for _, name := range []string{fields.Get(i).TextName(), fields.Get(i).JSONName()} {
			if fields.Get(i).IsList() && records[i] == nil && json.Unmarshal(members[name], &records[i]) == nil {
				members[name] = json.RawMessage("[]")
			}
		}
	}
	rest, err := json.Marshal(members)
	if err != nil {
		return wholeErr
	}
	if err := codec.UnmarshalOptions.Unmarshal(rest, request); err != nil {
		return causeOf(err)
	}

	b.unreadable = map[int32]error{}
	var index int32
	for i, texts := range records {
		for _, text := range texts {
			list := message.Mutable(fields.Get(i)).List()
			record, err := readRecord(message, fields.Get(i), text)
			if err != nil {
				record, b.unreadable[index] = list.NewElement(), causeOf(err)
			}
			if len(b.unreadable) > maxUnreadable {
				return wholeErr
			}
			list.Append(record)
			index++
		}
	}
	return nil
}

// membersOf splits a JSON object, unless it has a name twice: a map would lose one without a word.
func membersOf(text []byte) (members map[string]json.RawMessage, ok bool) {
	d := json.NewDecoder(bytes.NewReader(text))
	if open, _ := d.Token(); open != json.Delim('{') {
		return nil, false
	}
	for members = map[string]json.RawMessage{}; d.More(); {
		token, _ := d.Token()
		name, _ := token.(string)
		var value json.RawMessage
		if d.Decode(&value) != nil || members[name] != nil {
			return nil, false
		}
		members[name] = value
	}
	return members, true
}

// readRecord reads one item of a list, as the only one of a request.
func readRecord(request protoreflect.Message, list protoreflect.FieldDescriptor, text []byte) (protoreflect.Value, error) {
	alone := request.New()
	text = append(append([]byte(`{"`+list.TextName()+`":[`), text...), "]}"...)
	if err := codec.UnmarshalOptions.Unmarshal(text, alone.Interface()); err != nil {
		return protoreflect.Value{}, err
	}
	return alone.Get(list).List().Get(0), nil
}

// place is where protojson says that a fault is, in a text that the caller never saw.
var place = regexp.MustCompile(`^proto:[\s\x{a0}]*|\(line \d+:\d+\): `)

func causeOf(err error) error {
	return fmt.Errorf("%.300s", strings.ToValidUTF8(place.ReplaceAllString(err.Error(), ""), "?"))
}

// nameUnreadable puts the true causes into the reply to a batch.
func nameUnreadable(ctx context.Context, _ http.ResponseWriter, response proto.Message) error {
	b, _ := ctx.Value(bodyKey{}).(*body)
	if batch, ok := response.(batchResponse); ok && b != nil {
		for _, record := range batch.GetRefused() {
			if err := b.unreadable[record.GetIndex()]; err != nil {
				record.Refusal = refusal.New(refusal.Invalid, "%v", err).Proto()
			}
		}
	}
	return nil
}

var stringOrNotANumber = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?Infinity|NaN`)

// quoteNotNumbers spells NaN and the infinities as JSON for protobuf does.
// Python writes them bare, which would make one lost fix the end of its batch.
func quoteNotNumbers(text []byte) []byte {
	return stringOrNotANumber.ReplaceAllFunc(text, func(token []byte) []byte {
		if token[0] == '"' {
			return token
		}
		return []byte(`"` + string(token) + `"`)
	})
}
