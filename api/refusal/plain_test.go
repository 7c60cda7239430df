package refusal

import "testing"

func TestGRPCsWrappingIsLeftOut(t *testing.T) {
	const wrapped = `b:7443: rpc error: code = Unavailable desc = connection error: desc = `
	for text, want := range map[string]string{
		wrapped + `"transport: Error while dialing: dial tcp 10.0.0.1:7443: connect: connection refused"`: "b:7443: connection refused",
		wrapped + `"transport: authentication handshake failed: it is for \"c\""`:                         `b:7443: it is for "c"`,
		wrapped + `"error reading server preface: remote error: tls: bad certificate"`:                    "b:7443: it refuses our certificate (bad certificate)",
		"the disk is full": "the disk is full",
	} {
		if got := Plain(text); got != want {
			t.Errorf("%s\ngives %s\nwant  %s", text, got, want)
		}
	}
}
