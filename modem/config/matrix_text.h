/* A channel matrix as NumPy, MATLAB, Octave and spreadsheets write it. */
#ifndef HL_MODEM_CONFIG_MATRIX_TEXT_H
#define HL_MODEM_CONFIG_MATRIX_TEXT_H

#include "phy/channel/spec.h"

/* Rewrites the text in the form of hl_channel_matrix_parse, and parses that. */
bool hl_matrix_text_read(const char *text, hl_channel_matrix *matrix, hl_error *error);

#endif
