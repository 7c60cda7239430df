package admin

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"strconv"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

// A page token holds the key of the last item given, so items that come and go
// between two pages move no other.

type pageRequest interface {
	GetPageSize() int32
	GetPageToken() string
}

// page returns how many items a request wants, and the key that they come after.
func page(req pageRequest, usual, most int) (size int, after string, err error) {
	key, err := base64.RawURLEncoding.DecodeString(req.GetPageToken())
	switch {
	case err != nil:
		return 0, "", errPageToken
	case req.GetPageSize() < 0:
		return 0, "", refusal.New(refusal.Invalid, "page_size must not be negative")
	}
	return min(cmp.Or(int(req.GetPageSize()), usual), most), string(key), nil
}

// numberedPage is page for keys that are numbers. The first page has 0.
func numberedPage(req pageRequest, usual, most int) (size int, after uint64, err error) {
	size, key, err := page(req, usual, most)
	if err != nil || key == "" {
		return size, 0, err
	}
	if after, err = strconv.ParseUint(key, 10, 64); err != nil {
		return 0, 0, errPageToken
	}
	return size, after, nil
}

// userPage is page for keys that are users.
func userPage(req pageRequest) (size int, after mcid.ID, err error) {
	size, key, err := page(req, 1000, 10_000)
	if err != nil || key == "" {
		return size, "", err
	}
	if after, err = mcid.Parse(key); err != nil {
		return 0, "", errPageToken
	}
	return size, after, nil
}

var errPageToken = refusal.New(refusal.Invalid, "page_token is not one that this list gave out")

func pageToken[K ~string | ~uint64](key K) string {
	return base64.RawURLEncoding.EncodeToString(fmt.Append(nil, key))
}
