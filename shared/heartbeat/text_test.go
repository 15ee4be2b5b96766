package heartbeat

import "testing"

func TestHasTasks(t *testing.T) {
	for file, want := range map[string]bool{
		"": false, "# Title\n\n## More\n---\n": false, "<!-- a\nb -->\n- [ ]\n*\n": false, "```markdown\n# Keep empty\n```": false,
		"---\ntitle: x\n---\n": false, "---\nCheck the mail\n---\n": true,
		"#ops needs a look": true, "<!-- a --> mail <!-- b -->": true, "# Title\n- [ ] mail": true,
	} {
		if got := hasTasks(file); got != want {
			t.Errorf("hasTasks(%q) = %t, want %t", file, got, want)
		}
	}
}

func TestAlert(t *testing.T) {
	for reply, want := range map[string]string{
		"HEARTBEAT_OK": "", "`heartbeat_ok`.": "", `HEARTBEAT\_OK`: "", "<b>HEARTBEAT_OK</b>": "", "Fine. HEARTBEAT_OK": "",
		"Fire": "Fire", "HEARTBEAT_OK The disk is full. HEARTBEAT_OK": "The disk is full.",
		"No HEARTBEAT_OK today": "No HEARTBEAT_OK today",
	} {
		if got := Alert(reply, 5); got != want {
			t.Errorf("Alert(%q) = %q, want %q", reply, got, want)
		}
	}
}
