package store

import (
	"google.golang.org/protobuf/encoding/protowire"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// profile is a profile as a row.
type profile struct{ Proto[*adhocv1.Profile] }

func (r *profile) key() key { return key{profiles, "", r.Message.GetUser()} }

// UnmarshalBinary reads the usual profile with two allocations, where protobuf makes a dozen.
// Profiles are nearly all that a start reads.
func (r *profile) UnmarshalBinary(wire []byte) error {
	if small := new(smallProfile); small.read(wire) {
		r.Message = &small.profile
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
