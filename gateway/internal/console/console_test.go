package console

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func request(method, target, etag string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	r.Header.Set("If-None-Match", etag)
	Handler(func() string { return "" }).ServeHTTP(w, r)
	return w
}

func TestEveryFileHasATypeAndIsSentAgainOnlyIfItDiffers(t *testing.T) {
	other := request(http.MethodGet, "/", "").Header().Get("ETag")
	err := fs.WalkDir(static, "static", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || name == "static/index.html" {
			return err
		}
		target := strings.TrimPrefix(name, "static")
		first := request(http.MethodGet, target, other)
		if first.Code != http.StatusOK || first.Header().Get("Content-Type") == "" {
			t.Errorf("%s: got %d with headers %v", target, first.Code, first.Header())
		}
		if again := request(http.MethodGet, target, first.Header().Get("ETag")); again.Code != http.StatusNotModified {
			t.Errorf("%s with its ETag: got %d", target, again.Code)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyFilesAreServedAndEveryAnswerCarriesThePolicy(t *testing.T) {
	for _, c := range []struct {
		method, target string
		want           int
	}{
		{http.MethodGet, "/", http.StatusOK},
		{http.MethodHead, "/js/main.js", http.StatusOK},
		{http.MethodPost, "/", http.StatusMethodNotAllowed},
		{http.MethodGet, "/js", http.StatusNotFound},
		{http.MethodGet, "/js/", http.StatusNotFound},
		{http.MethodGet, "/../console.go", http.StatusNotFound},
	} {
		got := request(c.method, c.target, "")
		policy := got.Header().Get("Content-Security-Policy")
		if got.Code != c.want || !strings.HasPrefix(policy, "default-src 'none';") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s %s: got %d with policy %q, want %d", c.method, c.target, got.Code, policy, c.want)
		}
	}
}
