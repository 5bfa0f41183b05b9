// Package doclinks tests that the manual's links lead somewhere.
package doclinks

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

var (
	fence    = regexp.MustCompile("^[\\s>]*(```+|~~~+)(.*)")
	codeSpan = regexp.MustCompile("``.*?``|`[^`]*`")
	heading  = regexp.MustCompile(`^#{1,6}\s+(.*?)[\s#]*$`)
	// link matches the target of an inline link, of a reference's definition, or of an HTML tag.
	link       = regexp.MustCompile(`\]\(\s*(?:<([^>]*)>|([^\s)]+))|^\s*\[[^^\]][^\]]*\]:\s+(\S+)|\b(?:href|src)="([^"]*)"`)
	linkTarget = regexp.MustCompile(`\]\([^)]*\)`)
	htmlAnchor = regexp.MustCompile(`<\w+ [^>]*\b(?:id|name)="([^"]*)"`)
	notInSlug  = regexp.MustCompile(`[^\pL\pM\pN_ -]`)
)

// prose returns a page's lines, with those of code blocks made empty.
func prose(files fs.FS, page string) []string {
	lines := strings.Split(string(kit.Must(fs.ReadFile(files, page))), "\n")
	opening := ""
	for i, line := range lines {
		match := fence.FindStringSubmatch(line)
		if opening != "" || match != nil {
			lines[i] = ""
		}
		switch {
		case match == nil:
		case opening == "":
			opening = match[1]
		case strings.HasPrefix(match[1], opening) && strings.TrimSpace(match[2]) == "":
			opening = ""
		}
	}
	return lines
}

// anchors are those that GitHub gives a page.
func anchors(files fs.FS, page string) (all []string) {
	for _, line := range prose(files, page) {
		if match := heading.FindStringSubmatch(line); match != nil {
			title := strings.ToLower(linkTarget.ReplaceAllString(match[1], ""))
			slug := strings.ReplaceAll(notInSlug.ReplaceAllString(title, ""), " ", "-")
			anchor := slug
			for repeat := 1; slices.Contains(all, anchor); repeat++ {
				anchor = fmt.Sprint(slug, "-", repeat)
			}
			all = append(all, anchor)
		}
		for _, match := range htmlAnchor.FindAllStringSubmatch(line, -1) {
			all = append(all, match[1])
		}
	}
	return all
}

func leadsSomewhere(files fs.FS, page, target string) bool {
	parsed, err := url.Parse(target)
	switch {
	case err != nil:
		return false
	case parsed.Scheme != "" || parsed.Host != "":
		return true
	case strings.HasPrefix(parsed.Path, "/"):
		page = path.Join(".", parsed.Path)
	case parsed.Path != "":
		page = path.Join(path.Dir(page), parsed.Path)
	}
	if _, err := fs.Stat(files, page); err != nil {
		return false
	}
	return parsed.Fragment == "" || path.Ext(page) != ".md" || slices.Contains(anchors(files, page), parsed.Fragment)
}

// brokenLinks looks through the pages at the top and under docs/.
func brokenLinks(files fs.FS) (broken []string, links int) {
	pages := kit.Must(fs.Glob(files, "*.md"))
	kit.MustDo(fs.WalkDir(files, "docs", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".md" {
			pages = append(pages, name)
		}
		return err
	}))
	for _, page := range pages {
		for i, line := range prose(files, page) {
			for _, match := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(line, ""), -1) {
				links++
				if target := strings.Join(match[1:], ""); !leadsSomewhere(files, page, target) {
					broken = append(broken, fmt.Sprintf("%s:%d: %s", page, i+1, target))
				}
			}
		}
	}
	return broken, links
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	broken, links := brokenLinks(os.DirFS("../../.."))
	if len(broken) > 0 || links == 0 {
		t.Errorf("of %d links, these lead nowhere:\n%s", links, strings.Join(broken, "\n"))
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	page := func(lines ...string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(strings.Join(lines, "\n"))} }
	broken, _ := brokenLinks(fstest.MapFS{
		"README.md": page(
			"[a](docs/use/a%20b.md#the-hub-driver-s3--azure) [b](<docs/use/a b.md#twice-1>) [c](https://example.com/x) [d](docs/) `[e](code)`",
			"[f](gone.md) [g](docs/use/a%20b.md#comment)",
			"[h]: ../outside.md",
			`<img src="gone.png">`),
		"docs/use/a b.md": page(
			"# The `hub` driver: [S3](../../README.md) & Azure", "## Twice", "## Twice", `<a id="own"></a>`,
			"```sh", "# comment", "[i](code)", "```",
			"[j](#own) [k](/README.md) [`l`](#twice-2)"),
	})
	kit.Equal(t, strings.Join(broken, ", "),
		"README.md:2: gone.md, README.md:2: docs/use/a%20b.md#comment, README.md:3: ../outside.md, README.md:4: gone.png, docs/use/a b.md:9: #twice-2")
}
