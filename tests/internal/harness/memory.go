package harness

import (
	"fmt"
	"os"
	"strings"
)

// PeakResident returns the most physical memory, in bytes, that the server has
// held since its start. It needs Linux's /proc.
func (s *Server) PeakResident() (int64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.PID()))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib int64
	_, err = fmt.Sscan(rest, &kib)
	return kib << 10, err
}
