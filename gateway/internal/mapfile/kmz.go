package mapfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"strings"
)

const nestedArchive oddity = "the file is incomplete: an archive inside the archive is not opened, so unpack it and give that"

// kmz reads every KML file of a zip archive, as the first often only links to the others.
func (d *document) kmz(data []byte) error {
	d.format = "KMZ"
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // No name is used as a path.
		return fmt.Errorf("the zip archive is damaged or stops short (%w); download or export it again", err)
	}
	if len(archive.File) > maxEntries {
		return fmt.Errorf("the zip archive has more files than the limit of %d", maxEntries)
	}
	var files []*zip.File
	names := make(map[string]bool)
	noKML := foreign("a zip archive without a KML file", unpack)
	for _, f := range archive.File {
		switch extension := strings.ToLower(path.Ext(f.Name)); {
		case strings.HasPrefix(path.Base(f.Name), "._"): // What macOS adds beside each file.
		case extension == ".kml":
			// Package zip gives no more than the sizes that a file declares.
			if err := d.spendXML(max(f.UncompressedSize64, f.CompressedSize64)); err != nil {
				return err
			}
			files, names[path.Base(f.Name)] = append(files, f), true
		case extension == ".kmz" || extension == ".zip":
			d.note(nestedArchive, f.Name)
		case extension == ".shp":
			noKML = foreign("a zipped Shapefile", withGDAL("/vsizip/FILE.zip"))
		case extension == ".gdbtable":
			noKML = foreign("a zipped File Geodatabase", "unpack it, and "+withGDAL("FOLDER.gdb LAYER"))
		}
	}
	if len(files) == 0 {
		return noKML
	}
	packed := func(href string) bool {
		link, err := url.Parse(href)
		return err == nil && !link.IsAbs() && !path.IsAbs(href) && !strings.HasPrefix(href, "..") && names[path.Base(link.Path)]
	}
	for _, f := range files {
		if err := d.kmzFile(f, packed); err != nil {
			return fmt.Errorf("%.80q in the archive: %w", f.Name, err)
		}
	}
	return nil
}

func (d *document) kmzFile(f *zip.File, packed func(href string) bool) error {
	const encrypted = 1
	if f.Flags&encrypted != 0 {
		return errors.New("it has a password; " + unpack)
	}
	r, err := f.Open()
	if err != nil {
		return fmt.Errorf("it cannot be opened (%w); %s", err, unpack)
	}
	defer r.Close()
	data, err := io.ReadAll(r)
	if err != nil {
		return fmt.Errorf("it is damaged (%w); download or export it again", err)
	}
	top, err := d.decodeXML(fromUnicode(data))
	if err != nil {
		return err
	}
	return d.kml(top, placemark{}, packed)
}
