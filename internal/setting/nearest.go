package setting

import "strings"

// Nearest returns the known key that a typo most likely stands for, or "" if none is close.
func Nearest(key string, known []string) (best string) {
	limit := 1 + len(key)/5
	for _, candidate := range known {
		if len(key) > len(candidate)+limit || len(candidate) > len(key)+limit {
			continue
		}
		if d := editDistance(strings.ToLower(key), strings.ToLower(candidate)); d <= limit {
			best, limit = candidate, d-1
		}
	}
	return best
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b string) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range len(b) {
			row[j+1] = min(previous[j+1], previous[j], row[j]) + 1
			if a[i] == b[j] {
				row[j+1] = previous[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
