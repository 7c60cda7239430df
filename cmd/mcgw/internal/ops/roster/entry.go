package roster

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
)

// field is a part of a user other than an attribute, by the name it is written under.
type field string

const (
	fieldUser      field = "user"
	fieldRights    field = "rights"
	fieldAliases   field = "functional_aliases"
	fieldLatitude  field = "latitude"
	fieldLongitude field = "longitude"
	fieldAccuracy  field = "accuracy_meters"
	fieldFixTime   field = "fix_time"

	fieldUnacknowledged field = "unacknowledged"
)

// noRights is the empty set of rights. An empty cell means the default ones.
const noRights = "none"

var fieldNames = map[string]field{
	"user": fieldUser, "userid": fieldUser, "id": fieldUser, "mcserviceid": fieldUser, "uri": fieldUser,
	"rights": fieldRights, "right": fieldRights,
	"functionalaliases": fieldAliases, "functionalalias": fieldAliases, "aliases": fieldAliases, "alias": fieldAliases,
	"latitude": fieldLatitude, "lat": fieldLatitude,
	"longitude": fieldLongitude, "lon": fieldLongitude, "lng": fieldLongitude, "long": fieldLongitude,
	"accuracymeters": fieldAccuracy, "accuracy": fieldAccuracy,
	"fixtime":        fieldFixTime,
	"unacknowledged": fieldUnacknowledged,
}

// squash drops case, spaces and punctuation between words.
func squash(name string) string {
	return strings.Map(func(c rune) rune {
		if c == '_' || c == '-' || unicode.IsSpace(c) {
			return -1
		}
		return unicode.ToLower(c)
	}, name)
}

// entry is a user who is being read.
type entry struct {
	profile  adhocv1.Profile
	position adhocv1.Position
	zone     *time.Location // That of a time which names none, or nil.
}

// set gives a field its values. With none, the field stays absent.
func (e *entry) set(f field, values []string) (err error) {
	switch {
	case len(values) == 0:
		return nil
	case f == fieldRights:
		e.profile.Rights, err = parseRights(values)
		return err
	case f == fieldAliases:
		return e.addAliases(values)
	case len(values) > 1:
		return fmt.Errorf("there are %d values, and only one is allowed", len(values))
	}
	switch value := values[0]; f {
	case fieldUser:
		id, err := parseID(value)
		if err == nil && e.profile.User != "" && e.profile.User != string(id) {
			return fmt.Errorf("it names both %s and %s", e.profile.User, id)
		}
		e.profile.User = string(id)
		return err
	case fieldLatitude:
		e.position.Latitude, err = parseDegrees(value, 90)
	case fieldLongitude:
		e.position.Longitude, err = parseDegrees(value, 180)
	case fieldAccuracy:
		if e.position.AccuracyMeters, err = parseNumber(value); e.position.AccuracyMeters < 0 {
			err = fmt.Errorf("%.40q is negative; leave it empty if it is not known", value)
		}
	case fieldFixTime:
		e.position.FixTime, err = parseTime(value, e.zone)
	case fieldUnacknowledged:
		e.profile.Unacknowledged, err = parseUnacknowledged(value)
	}
	return err
}

// parseID drops the marks that come with an address or a number that was copied
// from a contact card, which may stand inside the ID too.
func parseID(s string) (mcid.ID, error) { return mcid.Parse(withoutInvisible(s)) }

func isID(s string) bool {
	_, err := parseID(s)
	return err == nil
}

// nextAlias finds where people put a second alias into one value.
var nextAlias = regexp.MustCompile(`(?i)(@[^,;\s]+)[,;\s]+(<?sips?:)`)

func (e *entry) addAliases(values []string) error {
	for _, value := range values {
		if value = withoutInvisible(value); strings.Count(value, "@") > 1 {
			value = nextAlias.ReplaceAllString(value, "$1"+separator+"$2")
		}
		for given := range strings.SplitSeq(value, separator) {
			alias, err := parseID(given)
			if err != nil {
				return err
			}
			e.profile.FunctionalAliases = append(e.profile.FunctionalAliases, string(alias))
		}
	}
	return nil
}

func (e *entry) addAttribute(key string, values []string) error {
	if len(values) == 0 {
		return nil
	}
	for _, text := range append([]string{key}, values...) {
		if strings.TrimSpace(text) == "" {
			return errors.New("an attribute has an empty key or value")
		}
		if strings.ContainsFunc(text, unicode.IsControl) {
			return fmt.Errorf("%.60q has a line break or another control character; join several values with |", text)
		}
	}
	if slices.ContainsFunc(e.profile.Attributes, func(a *adhocv1.Attribute) bool { return a.GetKey() == key }) {
		return fmt.Errorf("the attribute %.40q is given twice; list all its values in one place", key)
	}
	e.profile.Attributes = append(e.profile.Attributes, &adhocv1.Attribute{Key: key, Values: values})
	return nil
}

func (e *entry) finish() (*adminv1.User, error) {
	slices.SortStableFunc(e.profile.Attributes, func(a, b *adhocv1.Attribute) int { return strings.Compare(a.Key, b.Key) })
	user, p := &adminv1.User{Profile: &e.profile}, &e.position
	switch {
	case e.profile.User == "":
		return nil, errors.New("the user is missing; give an ID such as sip:ann@a.example")
	case p.Latitude != nil && p.Longitude != nil:
		p.User, user.Position = e.profile.User, p
	case p.Latitude != nil:
		return nil, errors.New("there is a latitude but no longitude")
	case p.Longitude != nil:
		return nil, errors.New("there is a longitude but no latitude")
	case p.AccuracyMeters != 0 || p.FixTime != nil:
		return nil, errors.New("there is an accuracy or a fix time, but no latitude and longitude")
	}
	return user, nil
}

func rightName(r adhocv1.Right) string {
	return strings.ToLower(strings.TrimPrefix(r.String(), "RIGHT_"))
}

// rightsByName has each right under its squashed name; knownRights lists them.
var rightsByName, knownRights = func() (map[string]adhocv1.Right, string) {
	byName, names := map[string]adhocv1.Right{}, []string(nil)
	for r := adhocv1.Right_RIGHT_PARTICIPATE; int(r) < len(adhocv1.Right_name); r++ {
		byName[squash(rightName(r))], byName[squash(r.String())] = r, r
		names = append(names, rightName(r))
	}
	return byName, strings.Join(names, ", ")
}()

func parseRights(values []string) (*adhocv1.Rights, error) {
	rights := new(adhocv1.Rights)
	if len(values) == 1 && squash(values[0]) == noRights {
		return rights, nil
	}
	between := func(c rune) bool { return strings.ContainsRune(",;|", c) }
	for _, phrase := range strings.FieldsFunc(strings.Join(values, ","), between) {
		names := []string{phrase} // It may be "imminent peril", or "participate initiate".
		if _, known := rightsByName[squash(phrase)]; !known {
			names = strings.Fields(phrase)
		}
		for _, name := range names {
			right, known := rightsByName[squash(name)]
			if !known {
				return nil, fmt.Errorf("%.40q is not a right; use %s, or only %s", name, knownRights, noRights)
			}
			rights.Granted = append(rights.Granted, right)
		}
	}
	if len(rights.Granted) == 0 {
		return nil, fmt.Errorf("it names no right; leave it empty for the default rights, or write %s", noRights)
	}
	slices.Sort(rights.Granted)
	rights.Granted = slices.Compact(rights.Granted)
	return rights, nil
}

// unacknowledgedName is empty if the policy decides.
func unacknowledgedName(u adhocv1.Unacknowledged) string {
	if u == adhocv1.Unacknowledged_UNACKNOWLEDGED_UNSPECIFIED {
		return ""
	}
	return strings.ToLower(strings.TrimPrefix(u.String(), "UNACKNOWLEDGED_"))
}

func parseUnacknowledged(s string) (adhocv1.Unacknowledged, error) {
	number, known := adhocv1.Unacknowledged_value["UNACKNOWLEDGED_"+strings.TrimPrefix(strings.ToUpper(s), "UNACKNOWLEDGED_")]
	if !known {
		return 0, fmt.Errorf("%.40q is neither proceed nor abandon; leave it empty for the policy to decide, "+
			"or head the column %s%s if it is an attribute", s, exactPrefix, fieldUnacknowledged)
	}
	return adhocv1.Unacknowledged(number), nil
}

var numberSpelling = strings.NewReplacer(",", ".", "−", "-")

func parseNumber(s string) (float64, error) {
	digits := numberSpelling.Replace(strings.TrimSpace(s))
	n, err := strconv.ParseFloat(digits, 64)
	if err != nil || strings.Trim(digits, "0123456789+-.eE") != "" {
		return 0, fmt.Errorf("%.40q is not a number such as 50.94 or 50,94", s)
	}
	return n, nil
}

func parseDegrees(s string, most float64) (*float64, error) {
	n, err := parseNumber(strings.TrimSuffix(s, "°"))
	switch {
	case err != nil:
		return nil, err
	case math.Abs(n) > 360:
		return nil, fmt.Errorf("%.40q is not in degrees; it may be projected metres, or have lost its decimal mark", s)
	case math.Abs(n) > most:
		return nil, fmt.Errorf("%.40q is not within -%g..%[2]g; latitude and longitude may be swapped", s, most)
	}
	return &n, nil
}

func parseTime(s string, zone *time.Location) (*timestamppb.Timestamp, error) {
	written := strings.ReplaceAll(strings.Replace(strings.ToUpper(strings.TrimSpace(s)), " ", "T", 1), " ", "")
	written = strings.Replace(written, "UTC", "Z", 1)
	for _, clock := range []string{"15:04:05Z07:00", "15:04:05Z0700", "15:04:05Z07", "15:04Z07:00"} {
		if t, err := time.Parse("2006-01-02T"+clock, written); err == nil && timestamppb.New(t).IsValid() {
			return timestamppb.New(t), nil
		}
	}
	for _, clock := range []string{"15:04:05", "15:04"} {
		switch t, err := time.ParseInLocation("2006-01-02T"+clock, written, cmp.Or(zone, time.UTC)); {
		case err != nil || !timestamppb.New(t).IsValid():
		case zone == nil:
			return nil, fmt.Errorf("%.40q has no zone; name one with --time-zone, or write it as 2026-03-01T14:30:00Z", s)
		default:
			return timestamppb.New(t), nil
		}
	}
	return nil, fmt.Errorf("%.40q is not a time with the year first and a zone, such as 2026-03-01T14:30:00Z", s)
}
