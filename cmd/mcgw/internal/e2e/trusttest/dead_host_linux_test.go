package trusttest

import (
	"net"
	"net/http"
	"testing"

	"golang.org/x/sys/unix"

	"mcgw.example/mcgw/gateway/config"
)

// unplug has the kernel drop whatever comes for one of the test's sockets, so that nothing is acknowledged.
func unplug(t *testing.T, socket *net.TCPConn) {
	raw, err := socket.SyscallConn()
	check(t, err)
	dropAll := unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}}
	check(t, raw.Control(func(fd uintptr) {
		err = unix.SetsockoptSockFprog(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &dropAll)
	}))
	check(t, err)
}

func TestAHostThatIsGoneLosesItsStreamOnHTTP1(t *testing.T) {
	together(t, map[string]func(*testing.T){
		"an idle MC server": func(t *testing.T) {
			a := start(t, spec("a"))[0].attachOverREST()
			a.next("gateway.log", "the MC server has detached", func() { unplug(t, a.socket) })
			a.awaitAttached(false)
		},
		"a watcher of events": func(t *testing.T) {
			a := start(t, spec("a", func(c *config.Config) { c.Limits.Streams = 1 }))[0]
			url := a.adminURL() + "/v1/events:watch"
			held, socket := a.hold(a.operator(), http.MethodGet, url)
			defer held.Body.Close()
			admitted := func() bool {
				response, err := a.open(a.operator(), http.MethodGet, url, nil)
				check(t, err)
				defer response.Body.Close()
				return response.StatusCode == http.StatusOK
			}
			if admitted() {
				t.Fatal("the first watcher does not hold the only stream")
			}
			unplug(t, socket)
			eventually(t, "another watcher had its place", admitted)
		},
	})
}
