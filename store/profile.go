package store

import (
	"google.golang.org/protobuf/encoding/protowire"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store/internal/journal"
)

// profile is a profile as a row.
type profile struct {
	Proto[*adhocv1.Profile]
	// room, if set, is where a small profile is read to.
	room *smallProfile
}

func (r *profile) key() key { return key{profiles, "", r.Message.GetUser()} }

// borrower is a [Profiles] that keeps nothing of a profile but strings, so that one message can serve a whole load.
type borrower interface{ BorrowsProfiles() }

func isProfile(e journal.Entry) bool { return len(e.Key) > 0 && table(e.Key[0]) == profiles }

// profilesIn returns a copy of the entries that are about profiles.
func profilesIn(entries []journal.Entry) []journal.Entry {
	count, size := 0, 0
	for _, e := range entries {
		if isProfile(e) {
			count, size = count+1, size+len(e.Key)+len(e.Value)
		}
	}
	found, bytes := make([]journal.Entry, 0, count), make([]byte, 0, size)
	keep := func(b []byte) []byte {
		bytes = append(bytes, b...)
		return bytes[len(bytes)-len(b):]
	}
	for _, e := range entries {
		if isProfile(e) {
			found = append(found, journal.Entry{Key: keep(e.Key), Value: keep(e.Value)})
		}
	}
	return found
}

// file gives profiles to the store's [Profiles] until the queue is closed. It tells fail of the first damage, and returns it.
func (s *Store) file(queue <-chan []journal.Entry, fail func(error)) (damage error) {
	var r profile
	if _, borrows := s.profiles.(borrower); borrows {
		r.room = new(smallProfile)
	}
	for entries := range queue {
		for i := 0; i < len(entries) && damage == nil; i++ {
			switch k, found, err := decodeInto(func(table) row { return &r }, entries[i]); {
			case err != nil:
				damage = err
				fail(err)
			case found == nil:
				s.profiles.Delete(mcid.ID(k.name))
			default:
				s.profiles.PutProfile(r.Message)
			}
		}
	}
	return damage
}

// UnmarshalBinary reads the usual profile with one allocation, where protobuf makes a dozen.
// Profiles are nearly all that a start reads.
func (r *profile) UnmarshalBinary(wire []byte) error {
	if r.room != nil && r.room.read(wire) {
		r.Message = &r.room.profile
		return nil
	}
	return r.Proto.UnmarshalBinary(wire)
}

// smallProfile is the memory for a profile that has only an ID and a few attributes of one value each.
type smallProfile struct {
	profile    adhocv1.Profile
	list       [3]*adhocv1.Attribute
	attributes [3]adhocv1.Attribute
	values     [3]string
}

// The numbers of the fields of a Profile, and of an Attribute.
const (
	fieldUser, fieldAttributes protowire.Number = 1, 4
	fieldKey, fieldValues      protowire.Number = 1, 2
)

// read returns false for any other profile.
func (s *smallProfile) read(wire []byte) bool {
	user, rest, ok := cutField(string(wire), fieldUser)
	n := 0
	for ; ok && rest != "" && n < len(s.list); n++ {
		var attribute string
		if attribute, rest, ok = cutField(rest, fieldAttributes); ok {
			s.attributes[n].Key, attribute, ok = cutField(attribute, fieldKey)
		}
		if ok {
			s.values[n], attribute, ok = cutField(attribute, fieldValues)
		}
		s.list[n], s.attributes[n].Values, ok = &s.attributes[n], s.values[n:n+1:n+1], ok && attribute == ""
	}
	s.profile.User, s.profile.Attributes = user, s.list[:n:n]
	return ok && rest == ""
}

// cutField returns the first field of a message, if it has the given number and fewer than 128 bytes.
func cutField(message string, number protowire.Number) (value, rest string, ok bool) {
	if len(message) < 2 || uint64(message[0]) != protowire.EncodeTag(number, protowire.BytesType) || message[1] >= 128 {
		return "", "", false
	}
	if end := 2 + int(message[1]); end <= len(message) {
		return message[2:end], message[end:], true
	}
	return "", "", false
}
