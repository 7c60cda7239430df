package adhoc

import (
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/store"
)

// samples returns a request of each kind from b, which is a partner in the
// session "s" and the primary of "t".
func samples() []proto.Message {
	context := &federationv1.Context{SessionId: "t", Sync: 2, Domains: []string{"a.example"}}
	context.Description = &adhocv1.Description{
		Service: adhocv1.Service_SERVICE_MCDATA, GroupId: "sip:g@b.example", Initiator: string(bob),
	}
	answer := &federationv1.Answer{User: string(bob), Generation: 20, Outcome: left}
	return []proto.Message{
		&federationv1.GetUserListRequest{Context: context, CriteriaVersion: 2, Criteria: medics()},
		&federationv1.ModifyCriteriaRequest{Context: context, CriteriaVersion: 2, Criteria: medics()},
		&federationv1.RelayRequestsRequest{Context: context, Requests: []*federationv1.Request{
			{User: string(abe), Generation: 99, Kind: kindJoin, Accepted: true},
			{User: string(amy), Generation: 99, Kind: kindLeave},
		}},
		&federationv1.NotifyParticipantsRequest{Context: context, Revision: 99, Changes: &adhocv1.ParticipantChanges{
			Replace: true, Joined: []*adhocv1.Member{{User: string(cat)}}, Left: []string{string(amy)},
			CriteriaVersion: 2, ResultingCriteria: medics(),
		}},
		&federationv1.NotifyReleaseRequest{Context: context, Reason: adhocv1.ReleaseReason_RELEASE_REASON_USER},
		&federationv1.NotifyAddUserRequest{Notification: notification(1, 2, bea)},
		&federationv1.NotifyRemoveUserRequest{Notification: notification(1, 3, bob)},
		&federationv1.RelayAnswersRequest{SessionId: "s", Answers: []*federationv1.Answer{answer}},
		&federationv1.RejoinRequest{SessionId: "s", LastAnswer: answer},
		&federationv1.HeartbeatRequest{Digests: []*federationv1.Digest{{SessionId: "s", Settled: true}, {SessionId: "t"}}},
		&federationv1.PreviewCriteriaRequest{},
	}
}

// normalize does to the criteria in a message what callers of Receive must.
func normalize(m protoreflect.Message) (ok bool) {
	if terms, is := m.Interface().(*adhocv1.Criteria); is {
		normal, _, err := criteria.Normalize(proto.CloneOf(terms))
		if err == nil {
			proto.Reset(terms)
			proto.Merge(terms, normal)
		}
		return err == nil
	}
	ok = true
	m.Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
		ok = field.Message() == nil || field.IsList() || normalize(v.Message())
		return ok
	})
	return ok
}

func FuzzReceive(f *testing.F) {
	kinds := samples()
	for i, sample := range kinds {
		wire, err := proto.Marshal(sample)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(uint8(i), wire)
		f.Add(uint8(i), []byte{})
	}
	f.Fuzz(func(t *testing.T, kind uint8, wire []byte) {
		m := kinds[int(kind)%len(kinds)].ProtoReflect().New()
		if proto.Unmarshal(wire, m.Interface()) != nil || !normalize(m) {
			t.Skip()
		}
		n := newSession(t)
		theirs := setup(medics("a"))
		theirs.Initiator = string(bob)
		n.b.start("t", theirs)
		n.settle()
		if epoch := m.Descriptor().Fields().ByName("epoch"); !m.Has(epoch) {
			m.Set(epoch, protoreflect.ValueOfMessage(n.b.read().Epoch().ProtoReflect()))
		}

		before := n.a.store.View()
		err := n.a.do(func(t Tx) error { return errorOf(t.Receive("b", m.Interface())) })
		after := n.a.store.View()
		switch e := refusal.From(err); {
		case err == nil:
		case e == nil: // The store turns a panic into such an error.
			t.Fatalf("not a refusal: %v", err)
		case e.Reason == refusal.OutOfSequence:
			check(t, "participants after a gap", rows(after, ""), rows(before, ""))
		case after != before:
			t.Errorf("the store changed, though the request was refused: %v", err)
		}
		check(t, "our own users in our own session", rows(after, "a"), rows(before, "a"))

		// Whatever was stored must not trip up the senders or the timers.
		n.settle()
		n.a.send(n.b, n.a.read().Heartbeat("b"))
		n.wait(time.Hour)
		n.settle()
	})
}

// rows returns the participants of "s" from one system, or of all.
func rows(v *store.View, system mcid.System) []*store.Participant {
	return slices.DeleteFunc(slices.Collect(v.Participants("s", "")), func(p *store.Participant) bool {
		return system != "" && p.System != system
	})
}

func FuzzRequestID(f *testing.F) {
	for _, text := range []string{
		"", "s/0/0/", "s/1/7/sip:amy@a.example", "s/3/7/sip:a/b@a.example", "s/1/1/sip:bob@b.example",
		"s/256/1/x", "s/1/18446744073709551616/x", "\x00/1/1/\x00",
	} {
		f.Add(text, int32(accepted))
	}
	f.Fuzz(func(t *testing.T, text string, outcome int32) {
		answer := &localv1.Answer{RequestId: text, Outcome: adhocv1.Outcome(outcome)}
		if id, err := parseRequestID(text); err == nil {
			again, err := parseRequestID(id.String())
			if err != nil || again != id || SessionOfAnswer(answer) != id.session {
				t.Errorf("%q is read as %+v, and that as %+v (%v)", text, id, again, err)
			}
		}
		n := newSession(t)
		before := n.a.store.View()
		var refused []*adhocv1.RefusedRecord
		n.a.apply(func(t Tx) { refused = t.ServerAnswers([]*localv1.Answer{answer}) })
		if len(refused) > 0 && n.a.store.View() != before {
			t.Errorf("the store changed, though the answer was refused: %v", refused)
		}
		check(t, "a partner's users", rows(n.a.store.View(), "b"), rows(before, "b"))
	})
}
