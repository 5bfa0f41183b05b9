package download

import (
	"strings"
	"testing"
)

func TestNamesThatDifferOnlyInCase(t *testing.T) {
	names := []string{"Dir", "F", "dir/x", "f", "\u00e9", "e\u0301"}
	if clashes := findClashes(names, false); len(clashes) != 0 {
		t.Errorf("where case matters, got %v", clashes)
	}
	clashes := findClashes(names, true)
	if len(clashes) != 3 || clashes["Dir"] == nil || clashes["e\u0301"] == nil || !strings.HasSuffix(clashes["f"].Error(), " F") {
		t.Errorf("where case is ignored, got %v", clashes)
	}
}
