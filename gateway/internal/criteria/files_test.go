package criteria

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/config"
)

const squareKML = `<kml><Placemark><LinearRing><coordinates>6,50 7,50 7,51 6,51</coordinates></LinearRing></Placemark></kml>`

func kmz(t *testing.T, kml string) []byte {
	t.Helper()
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	doc, err := archive.Create("doc.kml")
	if err == nil {
		_, err = io.WriteString(doc, kml)
	}
	if err := errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func dataURL(data []byte) *structpb.Value {
	return structpb.NewStringValue("data:;base64," + base64.StdEncoding.EncodeToString(data))
}

func ofFiles(files ...*structpb.Value) *adhocv1.Criteria {
	c := new(adhocv1.Criteria)
	for _, file := range files {
		c.Areas = append(c.Areas, &adhocv1.Area{Shape: &adhocv1.Area_Geojson{Geojson: file}})
	}
	return c
}

func TestFilesBecomeTheShapesThatEveryPartnerKnows(t *testing.T) {
	withNaN := parse(t, `{"areas":[{"geojson":`+square+`}]}`).GetAreas()[0].GetGeojson()
	withNaN.GetStructValue().Fields["depth"] = structpb.NewNumberValue(math.NaN())
	alert := structpb.NewStringValue(`<alert><info><area><circle>50,7 3</circle></area></info></alert>`)
	want := parse(t, `{"areas":[`+normalSquare+`,{"circle":{"latitude":50,"longitude":7,"radius_meters":3000}},`+normalSquare+`]}`)
	got, warnings, err := Normalize(ofFiles(dataURL(kmz(t, squareKML)), alert, withNaN))
	if err != nil || len(warnings) > 0 || !proto.Equal(got, want) {
		t.Errorf("got %v, %q, %v", got, warnings, err)
	}
}

func TestLimitsHoldForAllTheFilesOfCriteriaTogether(t *testing.T) {
	for want, file := range map[string]*structpb.Value{
		"limit of 32 MiB":        dataURL(kmz(t, squareKML+strings.Repeat("\x00", 17<<20))),
		"circles than the limit": structpb.NewStringValue(strings.Repeat(`{"type":"Point","coordinates":[7,50],"radius":50}`, maxCircles/2+1)),
	} {
		if _, _, err := Normalize(ofFiles(file)); err != nil {
			t.Errorf("one file: %v", err)
		}
		if _, _, err := Normalize(ofFiles(file, file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("two files: %v, want %q", err, want)
		}
	}
}

func TestALabelTakesABinaryFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "zone")
	if err := os.WriteFile(file, kmz(t, squareKML), 0o600); err != nil {
		t.Fatal(err)
	}
	got, err := LoadLabels([]config.Label{{Name: "zone", Areas: []config.Area{{File: file}}}})
	want, _ := LoadLabels([]config.Label{{Name: "zone", Areas: []config.Area{{GeoJSON: square}}}})
	if err != nil || !got.Equal(want) {
		t.Errorf("got %v, %v", got, err)
	}
}
