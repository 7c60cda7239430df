package roster

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

// convertible names a format that is not read, but that a spreadsheet opens.
func convertible(format string) error {
	return fmt.Errorf("this is %s; save it as .xlsx or CSV UTF-8, as with `soffice --headless --convert-to xlsx FILE`", format)
}

// startsAsMarkup finds what many programs export under the name .xls.
var startsAsMarkup = regexp.MustCompile(`(?i)^\s*<(\?xml|!doctype|html|head|meta|style|table)`)

func isZip(data []byte) bool { return bytes.HasPrefix(data, []byte("PK\x03\x04")) }

// refuseBinary names a file that is neither text nor a zip archive.
func refuseBinary(data []byte) error {
	const encryptedStream = "E\x00n\x00c\x00r\x00y\x00p\x00t\x00e\x00d\x00P\x00a\x00c\x00k\x00a\x00g\x00e\x00"
	switch compound := bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")); {
	case compound && bytes.Contains(data, []byte(encryptedStream)):
		return errors.New("this workbook has a password; save a copy without one")
	case compound:
		return convertible("an Excel 97-2003 workbook (.xls), or another Office file of that time")
	case bytes.HasPrefix(data, []byte("%PDF-")):
		return errors.New("this is a PDF; ask for the sheet that it was printed from, as .xlsx or CSV UTF-8")
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		return errors.New("this is compressed; unpack it with `gunzip`")
	}
	return nil
}

// refuseArchive names a zip archive that is not an .xlsx workbook.
func refuseArchive(archive *zip.Reader) error {
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return partName(f) == name })
	}
	switch {
	case has("xl/workbook.xml"):
		return nil
	case has("xl/workbook.bin"):
		return convertible("a binary workbook (.xlsb)")
	case has("content.xml"):
		return convertible("an OpenDocument file (.ods)")
	case has("index/document.iwa"):
		return errors.New("this is a Numbers file; in Numbers, export it to Excel or CSV")
	case has("word/document.xml"):
		return errors.New("this is a Word document; copy its table into a sheet, and save that as .xlsx or CSV UTF-8")
	}
	return errors.New("this is a zip archive with no .xlsx workbook's parts; unpack it, and import the roster inside")
}
