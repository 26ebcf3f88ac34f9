package text

// maxKey is how many characters of a client's key a fault repeats.
const maxKey = 100

// Cut returns the first n characters of s, and "…" if there were more.
func Cut(s string, n int) string {
	for i := range s {
		if n == 0 {
			return s[:i] + "…"
		}
		n--
	}
	return s
}

// CutKey shortens a key for the name of a fault. It copies no more than it keeps.
func CutKey[T string | []byte](key T) string {
	return Cut(string(key[:min(len(key), 4*maxKey+1)]), maxKey)
}
