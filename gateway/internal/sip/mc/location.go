package mc

import (
	"cmp"
	"math"
	"strconv"
	"time"

	"github.com/beevik/etree"
	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// A coordinate is three bytes (TS 23.032 6.1): a latitude as sign and magnitude, and a
// longitude in two's complement.
const (
	half  = 1 << 23
	whole = 1 << 24
)

// locationPart returns the first part that is a location body, or nil.
func locationPart(parts []*adhocv1.Body) *adhocv1.Body {
	for _, part := range parts {
		if _, is := serviceWith("location-info", typeOf(part)); is {
			return part
		}
	}
	return nil
}

// HasLocation reports whether a part is a location body.
func (b *Body) HasLocation() bool { return locationPart(b.Others) != nil }

// Location returns the position that the body reports, with its user if the report names
// one. It is nil if there is no report, or that has only cells.
func (b *Body) Location() (*adhocv1.Position, error) {
	part := locationPart(b.Others)
	if part == nil {
		return nil, nil
	}
	root, err := rootOf("location", part)
	if err != nil {
		return nil, err
	}
	report := find(root, "Report")
	current := find(report, "CurrentLocation")
	at := find(current, "CurrentCoordinate")
	if at == nil {
		return nil, nil
	}
	latitude, latErr := strconv.ParseUint(wordOf(find(at, "latitude")), 10, 24)
	longitude, lonErr := strconv.ParseUint(wordOf(find(at, "longitude")), 10, 24)
	if latErr != nil || lonErr != nil {
		return nil, message.Refuse(message.BadRequest, "the location needs a latitude and a longitude, each a number from 0 to %d", whole-1)
	}
	p := &adhocv1.Position{Latitude: new(0.0), Longitude: new(0.0)}
	if latitude != 0 || longitude != 0 { // Exactly 0,0 stays so, as it means no fix.
		p.Latitude, p.Longitude = new(latitudeOf(latitude)), new(longitudeOf(longitude))
	}
	for _, family := range []string{"mcptt", "mcvideo", "mcdata"} {
		p.User = cmp.Or(p.User, ID(wordOf(find(report, family+"-reporting-uri"))))
	}
	if code, err := strconv.ParseUint(wordOf(extension(at, "horizontalaccuracy")), 10, 7); err == nil {
		p.AccuracyMeters = 10 * (math.Pow(1.1, float64(code)) - 1)
	}
	if text := wordOf(extension(current, "locTimestamp")); text != "" {
		if p.FixTime, err = timeOf(text); err != nil {
			return nil, message.Refuse(message.BadRequest, "locTimestamp is not a time such as 2026-01-31T14:32:00Z")
		}
	}
	return p, nil
}

func extension(e *etree.Element, name string) *etree.Element {
	return cmp.Or(find(e, "anyExt", name), find(e, name))
}

// timeOf returns no time for one without a zone: a guess could make a good fix look hours old.
func timeOf(text string) (*timestamppb.Timestamp, error) {
	if _, err := time.Parse("2006-01-02T15:04:05", text); err == nil {
		return nil, nil
	}
	at, err := time.Parse(time.RFC3339, text)
	return timestamppb.New(at), err
}

// latitudeOf and longitudeOf return the middle of a code's step.
func latitudeOf(code uint64) float64 {
	degrees := (float64(code%half) + 0.5) * 90 / half
	if code >= half {
		return -degrees
	}
	return degrees
}

func longitudeOf(code uint64) float64 {
	degrees := (float64(code) + 0.5) * 360 / whole
	if code >= half {
		return degrees - 360
	}
	return degrees
}

func codesOf(at *adhocv1.Point) (latitude, longitude int) {
	if latitude = min(int(math.Abs(at.GetLatitude())*half/90), half-1); at.GetLatitude() < 0 {
		latitude += half
	}
	return latitude, (int(math.Floor(at.GetLongitude()*whole/360)) + whole) % whole
}

// location returns a report of a point as a part.
func (s Service) location(at *adhocv1.Point, urgent bool) *adhocv1.Body {
	root := newRoot("location-info", "urn:3gpp:ns:"+s.Family()+"LocationInfo:1.0")
	report := create(root, "Report")
	if report.CreateAttr("ReportType", "NonEmergency"); urgent {
		report.CreateAttr("ReportType", "Emergency")
	}
	coordinate := create(create(report, "CurrentLocation"), "CurrentCoordinate")
	add := func(name string, code int) {
		e := create(coordinate, name)
		e.CreateAttr("type", "Normal")
		create(e, "threebytes").SetText(strconv.Itoa(code))
	}
	latitude, longitude := codesOf(at)
	add("longitude", longitude)
	add("latitude", latitude)
	return &adhocv1.Body{ContentType: s.mediaType("location-info"), Content: document(root)}
}
