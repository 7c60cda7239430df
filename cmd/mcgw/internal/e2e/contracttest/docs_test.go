package contracttest

import (
	"bytes"
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	link     = regexp.MustCompile(`\]\(([^):#]*)(?:#([\w-]+))?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)$`)
	testName = regexp.MustCompile("`(Test[A-Z]\\w+)`")
)

func anchors(page string) (all []string) {
	for _, found := range heading.FindAllStringSubmatch(page, -1) {
		words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(found[1]), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

func TestTheManualNamesOnlyPagesFilesAndTestsThatExist(t *testing.T) {
	var tests []byte
	must(0, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, "_test.go") {
			tests = append(tests, must(os.ReadFile(path))...)
		}
		return err
	}))
	readme := string(must(os.ReadFile(filepath.Join(root, "README.md"))))
	docs := must(filepath.Glob(filepath.Join(root, "docs", "*.md")))
	for _, file := range docs {
		if !strings.Contains(readme, "(docs/"+filepath.Base(file)) {
			t.Errorf("the README does not list %s", filepath.Base(file))
		}
	}
	for _, file := range append(docs, must(filepath.Glob(filepath.Join(root, "*.md")))...) {
		page := string(must(os.ReadFile(file)))
		for _, found := range link.FindAllStringSubmatch(page, -1) {
			target := filepath.Join(filepath.Dir(file), cmp.Or(found[1], filepath.Base(file)))
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", file, err)
			} else if found[2] != "" && !slices.Contains(anchors(string(must(os.ReadFile(target)))), found[2]) {
				t.Errorf("%s: %s has no section %s", file, target, found[2])
			}
		}
		for _, found := range testName.FindAllStringSubmatch(page, -1) {
			if !bytes.Contains(tests, []byte("func "+found[1]+"(")) {
				t.Errorf("%s: there is no %s", file, found[1])
			}
		}
	}
}
