package rest

import (
	"net/http"
	"testing"

	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

func decode(text string, request proto.Message) (unreadable map[int32]error, err error) {
	b := withBody(new(http.Request), quoteNotNumbers([]byte(text))).Body.(*body)
	err = batchCodec{codec}.NewDecoder(b).Decode(request)
	return b.unreadable, err
}

func TestAnUnreadableRecordIsEmptiedAndTheRestOfItsBatchRead(t *testing.T) {
	for _, c := range []struct {
		request     proto.Message
		given, want string
		unreadable  []int32
	}{
		{
			new(localv1.UpdatePositionsRequest),
			`{"positions": [{"latitude": ""}, {"user": "NaN", "latitude": NaN}, null, {"lat": 1}, 7, {"fixTime": "noon"}, {"user": "b"}]}`,
			`{"positions": [{}, {"user": "NaN", "latitude": "NaN"}, {}, {}, {}, {}, {"user": "b"}]}`, []int32{0, 2, 3, 4, 5},
		},
		{
			new(localv1.UpdateProfilesRequest),
			`{"delete": [7, "c"], "profiles": [{"user": "a"}, {"user": "` + "\xff" + `"}]}`,
			`{"profiles": [{"user": "a"}, {}], "delete": ["", "c"]}`, []int32{1, 2},
		},
		{
			new(localv1.ReportAnswersRequest),
			`{"answers": [{"outcome": "yes"}, {"requestId": "r"}]}`, `{"answers": [{}, {"request_id": "r"}]}`, []int32{0},
		},
		{
			new(adminv1.ImportUsersRequest),
			`{"validateOnly": true, "users": [{"profile": 1}]}`, `{"validate_only": true, "users": [{}]}`, []int32{0},
		},
	} {
		want := proto.Clone(c.request)
		if err := codec.Unmarshal([]byte(c.want), want); err != nil {
			t.Fatal(err)
		}
		unreadable, err := decode(c.given, c.request)
		if err != nil || !proto.Equal(c.request, want) || len(unreadable) != len(c.unreadable) {
			t.Errorf("%s: read %v, not %v; %v", c.given, c.request, unreadable, err)
		}
		for _, index := range c.unreadable {
			if unreadable[index] == nil {
				t.Errorf("%s: record %d has no cause", c.given, index)
			}
		}
	}
}

func TestAFaultOutsideTheRecordsOrInAnotherRequestRefusesItWhole(t *testing.T) {
	for given, request := range map[string]proto.Message{
		`{"position": [{}]}`:                      new(localv1.UpdatePositionsRequest),
		`{"positions": {"user": "a"}}`:            new(localv1.UpdatePositionsRequest),
		`{"positions": [{}], "positions": [{}]}`:  new(localv1.UpdatePositionsRequest),
		`[{"user": "a"}]`:                         new(localv1.UpdatePositionsRequest),
		`{"users": [7], "validate_only": "very"}`: new(adminv1.ImportUsersRequest),
		`{"add": [{"user": "a"}, {"usr": "b"}]}`:  new(localv1.ModifyParticipantsRequest),
	} {
		if _, err := decode(given, request); err == nil {
			t.Errorf("%s was read as %v", given, request)
		}
	}
}
