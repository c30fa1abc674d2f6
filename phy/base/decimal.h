/* Reads numbers whose decimal mark is a point, whatever locale the host program has set. */
#ifndef HL_PHY_BASE_DECIMAL_H
#define HL_PHY_BASE_DECIMAL_H

/* As strtod in the C locale. `end` may be NULL. */
double hl_scan_number(const char *text, char **end);

/* Gives NAN unless all of the text up to `terminator` is one number, which may be infinite. */
double hl_read_number(const char *text, char terminator);

#endif
