package mc

import (
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

func report(latitude, longitude, extension string) string {
	return `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType="NonEmergency">` +
		`<mcptt-reporting-uri><mcpttURI>sip:bob@b.example</mcpttURI></mcptt-reporting-uri><CurrentLocation><CurrentCoordinate>` +
		`<longitude><threebytes>` + longitude + `</threebytes></longitude><latitude><threebytes>` + latitude + `</threebytes></latitude>` +
		`<anyExt><horizontalaccuracy><onebyteunsignedhalfrange>20</onebyteunsignedhalfrange></horizontalaccuracy></anyExt>` +
		`</CurrentCoordinate><anyExt>` + extension + `</anyExt></CurrentLocation></Report></location-info>`
}

func positionIn(text string) (*adhocv1.Position, error) {
	return must(Read(content(MCPTT.mediaType("location-info"), text))).Location()
}

func TestALatitudeHasASignAndALongitudeIsATwosComplement(t *testing.T) {
	for _, test := range []struct {
		latitude, longitude float64
		codes               [2]int
	}{
		{48, 2, [2]int{4473924, 93206}},
		{-45, -90, [2]int{12582912, 12582912}},
		{-33.5, -0.1, [2]int{11511034, 16772555}},
		{90, -180, [2]int{8388607, 8388608}},
		{45, 180, [2]int{4194304, 8388608}},
	} {
		if lat, lon := codesOf(&adhocv1.Point{Latitude: &test.latitude, Longitude: &test.longitude}); [2]int{lat, lon} != test.codes {
			t.Errorf("%v: written as %d, %d", test, lat, lon)
		}
		p := must(positionIn(report(strconv.Itoa(test.codes[0]), strconv.Itoa(test.codes[1]), "")))
		if math.Abs(p.GetLatitude()-test.latitude) > 1e-5 || math.Abs(math.Remainder(p.GetLongitude()-test.longitude, 360)) > 2e-5 {
			t.Errorf("%v: read as %v", test, p)
		}
	}
}

func TestAReportGivesItsUserAccuracyAndTime(t *testing.T) {
	p := must(positionIn(report("1", "1", "<locTimestamp>2026-01-31T15:32:00+01:00</locTimestamp>")))
	if p.GetUser() != "sip:bob@b.example" || math.Round(p.GetAccuracyMeters()) != 57 ||
		!p.GetFixTime().AsTime().Equal(time.Date(2026, 1, 31, 14, 32, 0, 0, time.UTC)) {
		t.Errorf("got %v", p)
	}
	if p := must(positionIn(report("0", "0", "<locTimestamp>2026-01-31T15:32:00</locTimestamp>"))); p.GetFixTime() != nil || p.GetLatitude() != 0 {
		t.Errorf("a time without a zone, and no fix, are read as %v", p)
	}
}

func TestABadReportIsRefusedWithoutQuotingThePosition(t *testing.T) {
	for _, text := range []string{
		report("47.59", "93206", ""), report("16777216", "93206", ""), report("", "93206", ""),
		report("1", "93206", "<locTimestamp>noon</locTimestamp>"), report("1", "93206<", ""),
	} {
		if p, err := positionIn(text); err == nil || strings.Contains(err.Error(), "93206") {
			t.Errorf("%s: got %v, %v", text, p, err)
		}
	}
}
