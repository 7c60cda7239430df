package refusal

import (
	"regexp"
	"strings"
)

var (
	// grpcQuote is how gRPC wraps what went wrong with a connection, and grpcFrame the rest of its wording.
	grpcQuote = regexp.MustCompile(`connection error: desc = "((?:[^"\\]|\\.)*)"`)
	grpcFrame = regexp.MustCompile(`rpc error: code = \w+ desc = |transport: |Error while dialing: (dial tcp \S+ )?(connect: )?|` +
		`authentication handshake failed: |error reading server preface: |latest balancer error: |last connection error: `)
	tlsAlert = regexp.MustCompile(`remote error: tls: (bad certificate|certificate required|unknown certificate authority)`)
)

// Plain returns the text of an error without gRPC's wrapping, for people.
func Plain(text string) string {
	text = grpcQuote.ReplaceAllStringFunc(text, func(quoted string) string {
		return strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(grpcQuote.FindStringSubmatch(quoted)[1])
	})
	return tlsAlert.ReplaceAllString(grpcFrame.ReplaceAllString(text, ""), "it refuses our certificate ($1)")
}
