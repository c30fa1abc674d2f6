#include "modem/traffic/io/mailbox.h"

#include <string.h>

static size_t bytes_before_end(uint64_t offset, size_t size)
{
    return hl_offset_min(size, HL_MAILBOX_BYTES - offset % HL_MAILBOX_BYTES);
}

static void copy_in(hl_mailbox *mailbox, uint64_t offset, const void *bytes, size_t size)
{
    size_t first = bytes_before_end(offset, size);
    memcpy(mailbox->bytes + offset % HL_MAILBOX_BYTES, bytes, first);
    memcpy(mailbox->bytes, (const uint8_t *)bytes + first, size - first);
}

static void copy_out(const hl_mailbox *mailbox, uint64_t offset, void *bytes, size_t size)
{
    size_t first = bytes_before_end(offset, size);
    memcpy(bytes, mailbox->bytes + offset % HL_MAILBOX_BYTES, first);
    memcpy((uint8_t *)bytes + first, mailbox->bytes, size - first);
}

bool hl_mailbox_put(hl_mailbox *mailbox, hl_mail_label label, const uint8_t *packet)
{
    uint64_t offset = atomic_load(&mailbox->written);
    uint64_t end = offset + sizeof label + label.size;
    if (end - atomic_load(&mailbox->read) > HL_MAILBOX_BYTES)
        return false;
    copy_in(mailbox, offset, &label, sizeof label);
    copy_in(mailbox, offset + sizeof label, packet, label.size);
    atomic_store(&mailbox->written, end);
    return true;
}

bool hl_mailbox_get(hl_mailbox *mailbox, hl_mail_label *label, uint8_t packet[HL_MAX_PACKET_BYTES])
{
    uint64_t offset = atomic_load(&mailbox->read);
    if (offset == atomic_load(&mailbox->written))
        return false;
    copy_out(mailbox, offset, label, sizeof *label);
    copy_out(mailbox, offset + sizeof *label, packet, label->size);
    atomic_store(&mailbox->read, offset + sizeof *label + label->size);
    return true;
}
