package bench

import (
	"context"
	"fmt"
	"slices"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// check is an error unless the dispatcher and exactly the wanted users are in a
// session, both as the primary records it and as the servers hold it.
func (f *fleet) check(ctx context.Context, session string, want []string) error {
	want = append(slices.Clone(want), dispatcher)
	var recorded, held []string
	joined := &adminv1.ListParticipantsRequest{
		SessionId: session, State: adminv1.ParticipantState_PARTICIPANT_STATE_JOINED, PageSize: 10_000,
	}
	for participant, err := range f.primary.Admin.Participants(ctx, joined) {
		if err != nil {
			return err
		}
		recorded = append(recorded, participant.GetUser())
	}
	if err := sameUsers("at the primary", session, recorded, want); err != nil {
		return err
	}
	for _, system := range f.Systems {
		held = append(held, system.Server.Joined(session)...)
	}
	return sameUsers("at the servers", session, held, want)
}

// sameUsers compares two lists in any order, and names some of the difference.
func sameUsers(where, session string, got, want []string) error {
	balance := make(map[string]int, len(want))
	for _, user := range want {
		balance[user]--
	}
	for _, user := range got {
		balance[user]++
	}
	var missing, surplus []string
	for user, n := range balance {
		if n < 0 {
			missing = append(missing, user)
		} else if n > 0 {
			surplus = append(surplus, user)
		}
	}
	if len(missing)+len(surplus) == 0 {
		return nil
	}
	some := func(users []string) []string { return slices.Sorted(slices.Values(users))[:min(len(users), 3)] }
	return fmt.Errorf("wrong membership of session %s %s: of %d users, %d are missing %v and %d should not be in %v",
		session, where, len(want), len(missing), some(missing), len(surplus), some(surplus))
}

// checkUserCount is an error unless the primary knows the dispatcher and so many others.
func (f *fleet) checkUserCount(ctx context.Context, want int) error {
	status, err := f.primary.Admin.GetStatus(ctx, &adminv1.GetStatusRequest{})
	if got := int(status.GetUserCount()); err == nil && got != want+1 {
		return fmt.Errorf("the gateway knows %d users, not %d", got, want+1)
	}
	return err
}
