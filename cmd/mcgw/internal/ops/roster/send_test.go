package roster_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/roster"
)

func TestALongRosterIsCheckedWholeAndStoredForGood(t *testing.T) {
	r, err := rig.Start(t.Context(), rig.Options{Dir: t.TempDir(), Systems: []rig.Spec{{ID: "a"}}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	system := r.System("a")
	stored := func() []*adminv1.User {
		users, err := adminclient.Collect(system.Admin.Users(t.Context(), &adminv1.ListUsersRequest{}))
		if err != nil {
			t.Fatal(err)
		}
		return users
	}
	var file strings.Builder
	file.WriteString("user,rights,unit\n")
	for i := range 2500 {
		fmt.Fprintf(&file, "sip:%04d@%s,%s,%[1]d\n", i, rig.Domain("a"), []string{"", "none", "alert"}[i%3])
	}
	var progress []int
	report := func(done int) { progress = append(progress, done) }

	wrong, err := roster.Read([]byte(file.String()+"sip:ann@elsewhere.example,,\n"), roster.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := wrong.Check(t.Context(), system.Admin, report); err == nil || !strings.Contains(err.Error(), "row 2502: ") {
		t.Errorf("a user of another system in the last batch: %v", err)
	}
	if n := len(stored()); n > 0 || !slices.Equal(progress, []int{1000, 2000, 2501}) {
		t.Errorf("checking stored %d users, with progress %v", n, progress)
	}

	right, err := roster.Read([]byte(file.String()), roster.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := right.Store(t.Context(), system.Admin, report); err != nil {
		t.Fatal(err)
	}
	if err := system.Restart(); err != nil {
		t.Fatal(err)
	}
	if err := r.Settle(t.Context()); err != nil {
		t.Fatal(err)
	}
	if got := stored(); !slices.EqualFunc(got, right.Users, func(a, b *adminv1.User) bool { return proto.Equal(a, b) }) {
		t.Errorf("the %d users after a restart are not those of the file", len(got))
	}
}
