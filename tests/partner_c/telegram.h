/* Telegrams: checking those that arrive, and building those that leave. See docs/reference/telegrams.md. */
#ifndef TELEGRAM_H
#define TELEGRAM_H

#include "station.h"

enum { HEADER_SIZE = 43, MAX_TELEGRAM = 128 };

enum message_type {
    CD_INITIALISATION_REQUEST = 0x21, MSG_START_INITIALISATION, MSG_INITIALISATION_COMPLETED,
    CD_PDI_VERSION_CHECK, MSG_PDI_VERSION_CHECK, MSG_STATUS_REPORT_COMPLETED, CD_CLOSE_PDI,
    CD_RELEASE_PDI_FOR_MAINTENANCE, MSG_PDI_AVAILABLE, MSG_PDI_NOT_AVAILABLE, MSG_RESET_PDI,

    CD_FC = 0x01, MSG_COMMAND_REJECTED = 0x06, MSG_TVPS_OCCUPANCY_STATUS = 0x07, MSG_DRFC_RECEIPT = 0x09,
    MSG_TDP_STATUS = 0x0B, MSG_FC_P_FAILED = 0x10, MSG_FC_P_A_FAILED = 0x11, MSG_ADDITIONAL_INFORMATION = 0x12,

    CD_INDICATE_SIGNAL_ASPECT = 0x01, MSG_INDICATED_SIGNAL_ASPECT = 0x03, MSG_SET_LUMINOSITY = 0x04,

    CD_MOVE_POINT = 0x01, MSG_POINT_POSITION = 0x0B, MSG_MOVEMENT_FAILED = 0x0C, MSG_ABILITY_TO_MOVE = 0x0D,

    CD_DEACTIVATION = 0x02, CD_ACTIVATION = 0xEF01,
    MSG_LC_FUNCTIONAL_STATUS = 0xEF11, MSG_LC_MONITORING_STATUS, MSG_LC_FAILURE_STATUS,
    MSG_DETECTION_ELEMENT_STATUS, MSG_OBSTACLE_DETECTION_STATUS, MSG_LOCAL_OPERATION_HANDOVER, MSG_LOCAL_REQUEST,

    CD_SET_OUTPUT_CHANNELS = 0x01, MSG_STATE_OF_OUTPUT_CHANNELS = 0x02, MSG_STATE_OF_INPUT_CHANNELS = 0x03
};

/* The values of Cd_Close_PDI. The first three are the classes of error as well. */
enum reason {
    NO_ERROR, PROTOCOL_ERROR, FORMAL_ERROR, CONTENT_ERROR, NORMAL_CLOSE, OTHER_VERSION_REQUIRED, TIMEOUT
};

enum { NO_MATCH = 1, MATCH = 2 };
enum { RIGHT = 1, LEFT = 2, NO_END_POSITION = 3, UNINTENDED_POSITION = 4 };

struct message {
    unsigned type;
    bool is_generic;
    const struct identifier *sender;
    const uint8_t *payload;
    size_t payload_size;
    const char *problem; /* for the log, if there is an error */
};

/* Fills in `message`, and returns NO_ERROR, FORMAL_ERROR or CONTENT_ERROR. */
enum reason telegram_check(const struct element *from, const uint8_t *bytes, size_t size, bool is_established,
                           struct message *message);
/* Writes a telegram of at most MAX_TELEGRAM bytes, and returns its size. */
size_t telegram_build(uint8_t *bytes, const struct element *to, const struct identifier *receiver, unsigned type,
                      const uint8_t *payload, size_t payload_size);

#endif
