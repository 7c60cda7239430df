package roster

import (
	"context"
	"fmt"

	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// A batch is small enough for any sensible limits.message_bytes, also as JSON.
const (
	batchUsers = 1000
	batchBytes = 256 << 10
)

// Check has a gateway validate every user, and store none. It calls progress
// with how many are done.
func (r *Roster) Check(ctx context.Context, gateway adminv1.AdminServiceClient, progress func(done int)) (Positions, error) {
	var found replies
	for done := 0; done < len(r.Users); progress(done) {
		n, err := r.send(ctx, gateway, done, true, &found)
		if err != nil {
			return Positions{}, fmt.Errorf("nothing was imported: %w", err)
		}
		done += n
	}
	return found.positions, found.refused.err()
}

// Store has a gateway store every user, batch by batch. Call Check first, so
// that only a failure of the gateway can leave the job half done.
func (r *Roster) Store(ctx context.Context, gateway adminv1.AdminServiceClient, progress func(done int)) (Positions, error) {
	var found replies
	for done := 0; done < len(r.Users); progress(done) {
		n, err := r.send(ctx, gateway, done, false, &found)
		if err == nil && found.refused.count > 0 {
			err = fmt.Errorf("the gateway now refuses %s", found.refused.first[0])
		}
		if err != nil {
			return Positions{}, fmt.Errorf("stopped with %d of %d users known to be stored; it is safe to import the file again: %w",
				done, len(r.Users), err)
		}
		done += n
	}
	return found.positions, nil
}

// replies is what a gateway has said of the batches so far.
type replies struct {
	refused   problems
	positions Positions
}

// send sends the batch that begins at a given user, and returns its length.
func (r *Roster) send(
	ctx context.Context, gateway adminv1.AdminServiceClient, from int, validateOnly bool, found *replies,
) (int, error) {
	n := 0
	for size := 0; from+n < len(r.Users) && n < batchUsers && size < batchBytes; n++ {
		size += proto.Size(r.Users[from+n])
		if r.Users[from+n].GetPosition() != nil {
			found.positions.given++
		}
	}
	request := &adminv1.ImportUsersRequest{Users: r.Users[from : from+n], ValidateOnly: validateOnly}
	reply, err := gateway.ImportUsers(ctx, request)
	placeOf := func(index int32) place { return r.places[from+min(max(int(index), 0), n-1)] }
	for _, refused := range reply.GetRefused() {
		found.refused.add("%s: %s", placeOf(refused.GetIndex()), printable(refused.GetRefusal().GetMessage()))
	}
	for _, remark := range reply.GetPositionRemarks() {
		found.positions.add(remark, placeOf(remark.GetIndex()))
	}
	return n, err
}
