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
func (r *Roster) Check(ctx context.Context, gateway adminv1.AdminServiceClient, progress func(done int)) error {
	var found problems
	for done := 0; done < len(r.Users); progress(done) {
		n, err := r.send(ctx, gateway, done, true, &found)
		if err != nil {
			return fmt.Errorf("nothing was imported: %w", err)
		}
		done += n
	}
	return found.err()
}

// Store has a gateway store every user, batch by batch. Call Check first, so
// that only a failure of the gateway can leave the job half done.
func (r *Roster) Store(ctx context.Context, gateway adminv1.AdminServiceClient, progress func(done int)) error {
	for done := 0; done < len(r.Users); progress(done) {
		var found problems
		n, err := r.send(ctx, gateway, done, false, &found)
		if err == nil && found.count > 0 {
			err = fmt.Errorf("the gateway now refuses %s", found.first[0])
		}
		if err != nil {
			return fmt.Errorf("stopped with %d of %d users known to be stored; it is safe to import the file again: %w",
				done, len(r.Users), err)
		}
		done += n
	}
	return nil
}

// send sends the batch that begins at a given user, and returns its length.
func (r *Roster) send(
	ctx context.Context, gateway adminv1.AdminServiceClient, from int, validateOnly bool, found *problems,
) (int, error) {
	n := 0
	for size := 0; from+n < len(r.Users) && n < batchUsers && size < batchBytes; n++ {
		size += proto.Size(r.Users[from+n])
	}
	request := &adminv1.ImportUsersRequest{Users: r.Users[from : from+n], ValidateOnly: validateOnly}
	reply, err := gateway.ImportUsers(ctx, request)
	for _, refused := range reply.GetRefused() {
		i := from + min(max(int(refused.GetIndex()), 0), n-1)
		found.add("%s: %s", r.places[i], printable(refused.GetRefusal().GetMessage()))
	}
	return n, err
}
