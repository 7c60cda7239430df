// Package console serves the admin console: static files, embedded in the
// binary, that know the gateway only through its REST API. They hold no data,
// so they need no token.
package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"time"
)

//go:embed static
var static embed.FS

// contentTypes is fixed here because the host's table may differ, and a browser
// refuses a module of the wrong type.
var contentTypes = map[string]string{
	".css":  "text/css; charset=utf-8",
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// policy ends with the sources of images. With no Trusted Types policy allowed, the browser
// itself refuses to parse a string as markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; base-uri 'none'; " +
	"form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'; img-src 'self' blob:"

var securityHeaders = map[string]string{
	"Content-Security-Policy":      policy,
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Permissions-Policy":           "camera=(), geolocation=(), microphone=()",
	"Referrer-Policy":              "no-referrer",
	"X-Content-Type-Options":       "nosniff",
	"X-Frame-Options":              "DENY",
}

// Handler serves the console from "/". Its pages may load images from the host
// of tileURL, if that gives one, and otherwise nothing from elsewhere.
func Handler(tileURL func() string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range securityHeaders {
			w.Header().Set(name, value)
		}
		if tiles, err := url.Parse(tileURL()); err == nil && tiles.Host != "" {
			w.Header().Set("Content-Security-Policy", policy+" "+tiles.Scheme+"://"+tiles.Host)
			w.Header().Set("Referrer-Policy", "strict-origin") // Tile servers know their customers by it.
		}
		serve(w, r)
	})
}

func serve(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path
	if name == "/" {
		name = "/index.html"
	}
	content, err := static.ReadFile("static" + name)
	if err != nil {
		http.Error(w, "There is no such page. The console is at / and /openapi.json lists the API.", http.StatusNotFound)
		return
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "The console's files can only be read.", http.StatusMethodNotAllowed)
		return
	}
	// Browsers ask each time, so that an upgrade never mixes old modules with new.
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
}
