package access

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc/metadata"
)

// A REST call becomes a gRPC call to a server inside the process, so that the
// same interceptors judge both. Its caller goes along in this metadata, which
// only that server believes.
const (
	kindKey  = "mcgw-caller-kind"
	nameKey  = "mcgw-caller-name-bin"
	blindKey = "mcgw-caller-blind"
)

// Authenticate passes on the HTTP requests of callers whom a listener admits,
// and hands the others to refuse.
func (g *Guard) Authenticate(admits Kind, next http.Handler, refuse func(http.ResponseWriter, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		v := &visitor{admits: admits, from: r.RemoteAddr, cut: cancel}
		if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
			v.token = strings.TrimSpace(token)
		}
		if r.TLS != nil {
			v.chain = r.TLS.PeerCertificates
		}
		caller, err := g.identify(v)
		if err != nil {
			g.complain("refused a request", "from", r.RemoteAddr, "error", err)
			refuse(w, err)
			return
		}
		defer g.admit(v)()
		r.Header.Del("Authorization")
		next.ServeHTTP(w, r.WithContext(context.WithValue(ctx, callerKey{}, caller)))
	})
}

// Forward returns the metadata that names an authenticated request's caller.
func Forward(r *http.Request) metadata.MD { return CallerOf(r.Context()).Metadata() }

// Metadata names the caller to the server inside the process.
func (c Caller) Metadata() metadata.MD {
	return metadata.Pairs(kindKey, strconv.Itoa(int(c.Kind)), nameKey, c.Name, blindKey, strconv.FormatBool(c.Blind))
}

func forwardedCaller(ctx context.Context) (Caller, error) {
	kinds, names := metadata.ValueFromIncomingContext(ctx, kindKey), metadata.ValueFromIncomingContext(ctx, nameKey)
	if len(kinds) == 1 && len(names) == 1 {
		if kind, err := strconv.ParseUint(kinds[0], 10, 8); err == nil {
			return Caller{Kind(kind), names[0], slices.Contains(metadata.ValueFromIncomingContext(ctx, blindKey), "true")}, nil
		}
	}
	return Caller{}, errUnidentified
}
