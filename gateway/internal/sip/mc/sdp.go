package mc

import (
	"hash/fnv"
	"strings"
)

// SDP passes through the gateway unread, but for these three needs.

// Digest identifies what a session description says. A refresh may raise the version
// in its origin, and change nothing else.
func Digest(sdp string) uint64 {
	hash := fnv.New64a()
	for line := range strings.Lines(sdp) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "o=") {
			hash.Write([]byte(line + "\n"))
		}
	}
	return hash.Sum64()
}

// Inactive returns an answer to an offer that takes each stream and carries no media. It
// keeps a user in whose own system gave no answer. Without an offer, it is one.
func (s Service) Inactive(offer string) string {
	if offer == "" {
		offer = map[string]string{
			"mcptt": "m=audio 9 RTP/AVP 0", "mcvideo": "m=video 9 RTP/AVP 34", "mcdata": "m=message 9 TCP/MSRP *",
		}[s.Family()]
	}
	sdp := "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\n"
	for line := range strings.Lines(offer) {
		switch fields := strings.Fields(line); {
		case strings.HasPrefix(line, "m=") && len(fields) > 2:
			if fields[1] != "0" {
				fields[1] = "9"
			}
			sdp += strings.Join(fields, " ") + "\r\na=inactive\r\n"
		case strings.HasPrefix(line, "a=rtpmap:"):
			sdp += strings.Join(fields, " ") + "\r\n"
		}
	}
	return sdp
}

// implicitRequest reports whether an offer asks for the floor (TS 24.379 6.4).
func implicitRequest(sdp string) bool { return strings.Contains(sdp, "mc_implicit_request") }
