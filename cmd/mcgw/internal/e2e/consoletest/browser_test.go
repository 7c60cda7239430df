package consoletest

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	cdplog "github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

// patience bounds each step. It is long because the machine may be busy.
const patience = 45 * time.Second

// browser is shared by all tests, each in a profile of its own. It is nil if there is none.
var browser context.Context

func TestMain(m *testing.M) {
	path := findBrowser()
	if path == "" {
		m.Run()
		return
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		// Even without a screen, each window would load pages for its own toolbar, and start a spare process.
		chromedp.Flag("disable-features", "Translate,InitialWebUI,WebUIReloadButton,WebUIOmniboxPopup,WebUIOmniboxAimPopup,"+
			"PreloadTopChromeWebUI,SpareRendererForSitePerProcess"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // Chromium has no sandbox for root.
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	defer release()
	ctx, stop := chromedp.NewContext(allocator)
	defer stop()
	if err := chromedp.Do(ctx); err != nil {
		panic(fmt.Errorf("starting %s: %w", path, err))
	}
	browser = ctx
	m.Run()
}

func findBrowser() string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

func needBrowser(t *testing.T) {
	t.Helper()
	switch {
	case browser != nil:
	case os.Getenv("REQUIRE_BROWSER") == "1":
		t.Fatal("REQUIRE_BROWSER=1, but there is no chromium on PATH")
	default:
		t.Skip("the console is not tested: there is no chromium on PATH")
	}
}

// tab is one console. Whatever a test does with it, the test fails if the page
// throws, breaks its policy, calls another origin or puts a token in a URL.
type tab struct {
	t      *testing.T
	ctx    context.Context
	system *rig.System

	mu       sync.Mutex
	requests []string
	faults   []string
}

func openTab(t *testing.T, system *rig.System, fragment string) *tab {
	t.Helper()
	b := &tab{t: t, system: system}
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithNewBrowserContext(), chromedp.WithListener(b.observe))
	b.ctx = ctx
	t.Cleanup(func() {
		closeTab()
		b.mu.Lock()
		defer b.mu.Unlock()
		for _, fault := range b.faults {
			t.Error(fault)
		}
	})
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	b.do(chromedp.EmulateViewport(1440, 1300), chromedp.Navigate(system.Admin.URL()+"/"+fragment))
	return b
}

func (b *tab) observe(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		url := e.Request.URL
		b.requests = append(b.requests, url)
		// Chromium draws parts of its own controls from data: addresses.
		foreign := !strings.HasPrefix(strings.TrimPrefix(url, "blob:"), b.system.Admin.URL()+"/") && !strings.HasPrefix(url, "data:")
		if tiles, _, set := strings.Cut(b.system.Gateways[0].Config.Admin.Map.TileURL, "{"); set && strings.HasPrefix(url, tiles) {
			foreign = false
		}
		if foreign || b.hasToken(url) {
			b.faults = append(b.faults, "the page asked for "+url)
		}
	case *runtime.EventExceptionThrown:
		details, _ := json.Marshal(e.ExceptionDetails)
		b.faults = append(b.faults, "the page threw "+string(details))
	case *cdplog.EventEntryAdded:
		// A refused or unanswered call is the console's to deal with.
		if e.Entry.Level == "error" && (e.Entry.Source != "network" || !regexp.MustCompile("/(v1|tiles)/").MatchString(e.Entry.URL)) {
			b.faults = append(b.faults, "the browser complained: "+e.Entry.Text+" "+e.Entry.URL)
		}
	}
}

func (b *tab) hasToken(text string) bool {
	return strings.Contains(text, b.system.Token) || strings.Contains(text, b.system.ViewerToken)
}

// requested counts the requests whose URL holds a text.
func (b *tab) requested(text string) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return strings.Count(strings.Join(b.requests, "\n"), text)
}

func (b *tab) run[T any](what string, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		ctx, cancel := context.WithTimeout(b.ctx, patience)
		defer cancel()
		text, _ := chromedp.Run(ctx, chromedp.Evaluate[string]("document.body.innerText"))
		b.t.Fatalf("%s: %v; the page says:\n%.5000s", what, err, text)
	}
	return result
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	b.run("driving the browser", chromedp.Steps(steps...))
}

func (b *tab) eval[T any](script string) T {
	b.t.Helper()
	return b.run(script, chromedp.Evaluate[T](script))
}

// until waits for a condition in JavaScript, with the arguments quoted into it.
func (b *tab) until(format string, args ...any) {
	b.t.Helper()
	condition := fmt.Sprintf(format, args...)
	b.run("waiting for "+condition, chromedp.Poll[bool]("Boolean("+condition+")",
		chromedp.WithPollingInterval(25*time.Millisecond), chromedp.WithPollingTimeout(patience)))
}

// see waits until an element holds each of the texts.
func (b *tab) see(selector string, texts ...string) {
	b.t.Helper()
	b.until("document.querySelector(%q)", selector)
	for _, text := range texts {
		b.until("document.querySelector(%q)?.textContent.includes(%q)", selector, text)
	}
}

func (b *tab) seeNo(selector string) {
	b.t.Helper()
	b.until("!document.querySelector(%q)", selector)
}

// centre scrolls to an element, and returns its middle.
func (b *tab) centre(selector string) (x, y float64) {
	b.t.Helper()
	b.see(selector)
	at := b.eval[[2]float64](fmt.Sprintf(`{
		const element = document.querySelector(%q);
		element.scrollIntoView({block: "nearest"});
		const box = element.getBoundingClientRect();
		[box.x + box.width / 2, box.y + box.height / 2];
	}`, selector))
	return at[0], at[1]
}

// click clicks with the mouse. A banner can move the page between aim and click;
// such a click is stopped, and made again.
func (b *tab) click(selector string) {
	b.t.Helper()
	selector += `:not([aria-disabled="true"])`
	for range 5 {
		x, y := b.centre(selector)
		b.eval[chromedp.Void](fmt.Sprintf(`window.hit = false;
			addEventListener("click", (event) => {
				window.hit = event.target.closest(%q) !== null;
				if (!window.hit) event.preventDefault(), event.stopPropagation();
			}, {capture: true, once: true})`, selector))
		b.do(chromedp.MouseClickXY(x, y))
		if b.eval[bool]("window.hit") {
			return
		}
	}
	b.t.Fatalf("the mouse cannot reach %s", selector)
}

func (b *tab) press(keys string) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys))
}

// pressSlash sends the key with its text, as a keyboard does. With press, the
// text follows even if the page has taken the key for itself.
func (b *tab) pressSlash() {
	b.t.Helper()
	key := input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Key: "/", Text: "/"}
	if _, err := chromedp.Call(b.ctx, input.DispatchKeyEvent, key); err != nil {
		b.t.Fatal(err)
	}
}

// fill types over what a field holds.
func (b *tab) fill(selector, text string) {
	b.t.Helper()
	b.click(selector)
	b.eval[chromedp.Void]("document.activeElement.select()")
	b.press(text)
}

func (b *tab) focused(selector string) {
	b.t.Helper()
	b.until("document.activeElement.matches(%q)", selector)
}

// row selects a participant.
func row(user string) string { return fmt.Sprintf("tr[data-user=%q]", user) }
