package sketch

import "github.com/sketchdb/sketchdb/internal/paged"

// body is the bulk of a filter or a frequency sketch: pages that a clone shares
// until they are written.
type body = paged.Body
