package link

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// PortsVariable tells the connector that a stack hosts which TCP ports its firewall lets it call.
const PortsVariable = "SPINY_CONNECTOR_PORTS"

// ParsePorts reads port numbers with commas between them, and returns them in order and each once.
func ParsePorts(text string) ([]int, error) {
	if text == "" {
		return nil, nil
	}
	var ports []int
	for field := range strings.SplitSeq(text, ",") {
		port, err := strconv.ParseUint(strings.TrimSpace(field), 10, 16)
		if err != nil || port == 0 {
			return nil, fmt.Errorf("%q is no port; give numbers from 1 to 65535, with commas between them", field)
		}
		ports = append(ports, int(port))
	}
	slices.Sort(ports)
	return slices.Compact(ports), nil
}
