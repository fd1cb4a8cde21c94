package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/rolefob/rolefob/internal/test/rig"
)

// sharedChromium is started once, since that takes longer than most tests.
var sharedChromium struct {
	sync.Mutex
	ctx context.Context
}

func startChromium(t testing.TB) context.Context {
	t.Helper()
	path := rig.Program(t, "chromium", "chromium-browser", "google-chrome")
	sharedChromium.Lock()
	defer sharedChromium.Unlock()
	if sharedChromium.ctx != nil {
		return sharedChromium.ctx
	}

	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
		chromedp.DisableGPU,
		// Or each window would start processes for an address bar that nobody sees.
		chromedp.Flag("disable-features", "Translate,WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,"+
			"PreloadTopChromeWebUI,InitialWebUI,SpareRendererForSitePerProcess"),
		// Nothing but loopback resolves, so the browser reaches nothing else.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, stopProcess := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeBrowser := chromedp.NewContext(allocator)
	rig.AfterAllTests(func() {
		closeBrowser()
		stopProcess()
	})
	rig.Must(t, chromedp.Do(ctx, chromedp.Navigate("about:blank")))
	sharedChromium.ctx = ctx
	return ctx
}

// tab is one tab in Chromium.
type tab struct {
	t   testing.TB
	ctx context.Context
}

// chromium opens a tab with cookies and storage of its own, as in a private window.
func chromium(t testing.TB) tab {
	t.Helper()
	ctx, cancel := context.WithTimeout(startChromium(t), 5*time.Minute)
	t.Cleanup(cancel)
	return tab{t, ctx}.newTab(chromedp.WithNewBrowserContext())
}

func (b tab) newTab(options ...chromedp.ContextOption) tab {
	ctx, cancel := chromedp.NewContext(b.ctx, options...)
	b.t.Cleanup(cancel)
	next := tab{b.t, ctx}
	rig.Must(b.t, chromedp.Do(ctx, chromedp.EmulateViewport(1100, 720)))
	return next
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) tab {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()
	err := chromedp.Do(ctx, steps...)
	// Just after a navigation, chromedp may still hold the last page's nodes.
	for err != nil && ctx.Err() == nil && strings.Contains(err.Error(), "node with given id") {
		err = chromedp.Do(ctx, steps...)
	}
	if err != nil {
		b.t.Fatalf("%v, on the page:\n%s", err, b.text())
	}
	return b
}

func (b tab) open(url string) tab { b.t.Helper(); return b.do(chromedp.Navigate(url)) }

func (b tab) click(css string) tab { b.t.Helper(); return b.do(chromedp.Click(chromedp.CSS(css))) }

func (b tab) fill(css, text string) tab {
	b.t.Helper()
	return b.do(chromedp.SendKeys(chromedp.CSS(css), text))
}

func (b tab) press(keys string) tab { b.t.Helper(); return b.do(chromedp.KeyEvent(keys)) }

func eval[T any](b tab, js string) T {
	b.t.Helper()
	v, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](js, chromedp.EvalAwaitPromise))
	rig.Must(b.t, err)
	return v
}

// text is what a person sees, or nothing in the middle of a navigation.
func (b tab) text() string {
	text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string](`document.readyState == "complete" ? document.body.innerText : ""`))
	return text
}

func (b tab) see(text string) tab {
	b.t.Helper()
	for deadline := time.Now().Add(time.Minute); !strings.Contains(b.text(), text); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("%q never appeared on the page:\n%s", text, b.text())
		}
	}
	return b
}

// pick answers the stand-in identity provider.
func (b tab) pick(name string) tab {
	b.t.Helper()
	return b.see("Choose who to be").click(`button[value^="` + name + `@"]`)
}

func (b tab) signIn(url, name string) tab {
	b.t.Helper()
	return b.open(url + "/login?idp=corp").pick(name).see("Logins")
}

func (b tab) withoutJavaScript() tab {
	_, err := chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	rig.Must(b.t, err)
	return b
}

// download clicks a link, and returns the path of the file that it saves.
func (b tab) download(css, name string) string {
	b.t.Helper()
	dir := b.t.TempDir()
	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
		Behavior:         browser.SetDownloadBehaviorBehaviorAllow,
		BrowserContextID: chromedp.FromContext(b.ctx).BrowserContextID,
		DownloadPath:     dir,
	})
	rig.Must(b.t, err)
	b.click(css)
	path := filepath.Join(dir, name)
	rig.Await(b.t, "the download", func() bool { info, err := os.Stat(path); return err == nil && info.Size() > 0 })
	return path
}

// badSpacing finds the components that touch a word, or leave a space before punctuation.
// Whether templ writes a space beside a component depends on the lines round it.
const badSpacing = `(() => {
	const display = node => node instanceof Element ? getComputedStyle(node).display : "inline";
	const inlineText = node => node && display(node).startsWith("inline") ? node.textContent : "";
	const touch = (left, right) => /[\w.,]$/.test(left) && /^\w/.test(right);
	return [...document.querySelectorAll(".person, .role, .tag, time")]
		.filter(e => e.checkVisibility() && display(e).startsWith("inline"))
		.filter(e => {
			const before = inlineText(e.previousSibling), after = inlineText(e.nextSibling);
			const isSpacedFromPunctuation = /^\s+[?.,:]/.test(e.textContent.slice(-1) + after) || /^\s+[?.,:]/.test(after);
			return touch(before, e.textContent) || touch(e.textContent, after) || isSpacedFromPunctuation;
		})
		.map(e => e.parentElement.textContent);
})()`

// inspect runs axe-core on the page, wide and narrow, light and dark. With
// ROLEFOB_SCREENSHOTS set to a folder, it saves a picture of each.
func (b tab) inspect(name string) tab {
	b.t.Helper()
	eval[bool](b, rig.ReadFile(b.t, filepath.Join(rig.NodePackage(b.t, "axe-core"), "axe.min.js"))+"; true")
	for _, width := range []int64{375, 1100} {
		for _, scheme := range []string{"dark", "light"} {
			_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
				Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
			rig.Must(b.t, err)
			b.do(chromedp.EmulateViewport(width, 720))
			view := fmt.Sprintf("%s-%d-%s", name, width, scheme)
			if dir := os.Getenv("ROLEFOB_SCREENSHOTS"); dir != "" {
				png, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
				rig.Must(b.t, err)
				rig.WriteFile(b.t, filepath.Join(dir, view+".png"), string(png))
			}
			if eval[bool](b, `document.documentElement.scrollWidth > innerWidth`) {
				b.t.Errorf("%s scrolls sideways", view)
			}
			if (width == 375) != (scheme == "dark") {
				continue // two of the four views cover each width and each scheme
			}
			for _, found := range eval[[]string](b, `axe.run({resultTypes: ["violations"]}).then(r => r.violations.filter(v => ["serious", "critical"].includes(v.impact))
				.map(v => v.id + ": " + v.nodes[0].html + " " + v.nodes[0].failureSummary))`) {
				b.t.Errorf("%s: %s", view, found)
			}
		}
	}
	for _, text := range eval[[]string](b, badSpacing) {
		b.t.Errorf("%s has a space too few or too many in %q", name, text)
	}
	return b
}

// cookies returns the Cookie header that the browser would send to a URL.
func (b tab) cookies(url string) string {
	found, err := chromedp.Call(b.ctx, network.GetCookies, network.GetCookiesParams{URLs: []string{url}})
	rig.Must(b.t, err)
	var pairs []string
	for _, c := range found.Cookies {
		pairs = append(pairs, c.Name+"="+c.Value)
	}
	return strings.Join(pairs, "; ")
}
