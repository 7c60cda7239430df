package directory

import (
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

func TestAnImporterIsToldWhatBecomesOfAPosition(t *testing.T) {
	const good = adminv1.PositionUse_POSITION_USE_UNSPECIFIED
	dated := func(by time.Duration) *adhocv1.Position { return taken(north("ann", 0), attached(t).clock.Add(by)) }
	for name, test := range map[string]struct {
		position *adhocv1.Position
		use      adminv1.PositionUse
		in       string
	}{
		"without a time":    {north("ann", 0), good, "ann"},
		"a second ahead":    {dated(time.Second), good, "ann"},
		"ten seconds ahead": {dated(10 * time.Second), doubted, "ann"},
		"a GPS era ago":     {dated(-gpsEra * time.Second), good, "ann"},
		"an hour ago":       {dated(-time.Hour), tooOld, ""},
		"inaccurate":        {vague(north("ann", 0), 5000), doubted, ""},
		"at 0,0":            {zero("ann"), notTaken, ""},
	} {
		t.Run(name, func(t *testing.T) {
			h := attached(t)
			weighed, imported := h.WeighPosition(test.position), h.ImportPosition(id("ann"), test.position)
			if weighed.GetUse() != test.use || imported.GetUse() != test.use {
				t.Errorf("a dry run says %v and an import %v, want %v", weighed, imported, test.use)
			}
			h.expect(test.in)
		})
	}
}

func TestARosterDatedInTheFutureTakesNobodyOutHoweverOftenItIsImported(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 0))
	ahead := h.clock.Add(time.Hour)
	for _, meters := range []float64{5000, 5001, 5002} {
		if remark := h.ImportPosition(id("ann"), taken(north("ann", meters), ahead)); remark.GetUse() != doubted {
			t.Errorf("the remark is %v", remark)
		}
		h.pass(time.Minute)
		h.expect("ann")
	}
}
